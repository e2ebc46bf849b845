// The study's numbers, the reader's settings, and averages over scenarios under those settings.

async function unpacked(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

const study = JSON.parse(await unpacked("packed-study"));
const SCENARIOS = positions(study.scenarios);
const PROCEDURES = positions(study.procedures);
const AVERAGE = -1;

// A `place` is a metric and a period. Scenarios and procedures go by their positions.
const metricAt = (place) => study.metrics[place.metric];
const valuesAt = (place) => study.values[place.metric][place.period];
const levelsOf = (scenario) => study.scenarios[scenario].levels.map((level, factor) => study.factors[factor].levels[level]);
const isTest = (scenario) => levelsOf(scenario).some((level) => level.isTest);
const isReal = (procedure) => !study.procedures[procedure].isReference;
const scenarioLabel = (scenario) => study.scenarios[scenario].label + (isTest(scenario) ? " †" : "");
const scenarioName = (scenario) => quoted(study.scenarios[scenario].label);
const procedureLabel = (procedure) => study.procedures[procedure].label + (isReal(procedure) ? "" : " *");
const procedureName = (procedure) => quoted(study.procedures[procedure].label);

const studyWeight = (level) => (level.isTest ? 0 : level.weight);

function studySettings() {
  return {
    bounds: study.objectives.map((objective) => objective.bound),
    weights: study.factors.map((factor) => factor.levels.map(studyWeight)),
    // A reference level to which the study itself gives no weight must still meet the objectives.
    weightless: study.factors.map((factor) => factor.levels.map((level) => !level.isTest && level.weight === 0)),
    onAverage: false,
  };
}

const settings = studySettings();
const hasStudyWeights = () => String(settings.weights) === String(studySettings().weights);

function weightOf(scenario) {
  return study.scenarios[scenario].levels.reduce((product, level, factor) => product * settings.weights[factor][level], 1);
}

function counts(scenario) {
  return study.scenarios[scenario].levels.every((level, factor) => settings.weights[factor][level] > 0 || settings.weightless[factor][level]);
}

const hasWeights = () => SCENARIOS.some((scenario) => weightOf(scenario) > 0);
const countedScenarios = () => SCENARIOS.filter(counts);

// Each summary has a value, an error, the ends of its 95% interval, and perhaps its `luck`.
function summaryIn(place, scenario, procedure) {
  if (scenario === AVERAGE) return averageOf(place, procedure);
  const { value, error, low, high, luck } = valuesAt(place);
  const of = (table) => table?.[scenario][procedure] ?? null;
  return { value: of(value), error: of(error), low: of(low), high: of(high), luck: of(luck) };
}

// It is unknown unless every weighted scenario has a value: the rest would pass for the whole.
function averageOf(place, procedure) {
  const weighted = SCENARIOS.filter((scenario) => weightOf(scenario) > 0);
  const parts = weighted.map((scenario) => summaryIn(place, scenario, procedure));
  if (!parts.length || !parts.every((part) => isKnown(part.value))) return { value: null };
  if (parts.length === 1) return parts[0];
  const total = sum(weighted.map(weightOf));
  const shares = weighted.map((scenario) => weightOf(scenario) / total);
  const mean = (of) => sum(parts.map((part, at) => shares[at] * of(part)));
  const luck = parts[0].luck?.map((_, draw) => mean((part) => part.luck[draw]));
  const stored = valuesAt(place).mean;
  if (stored && hasStudyWeights()) {
    const [value, error, low, high] = ["value", "error", "low", "high"].map((key) => stored[key][procedure]);
    return { value, error, low, high, luck };
  }
  const value = mean((part) => part.value);
  if (!luck || !parts.every((part) => isKnown(part.error))) return { value };
  return { ...withInterval(value, lengthOf(luck), metricAt(place).isShare), luck };
}

const lengthOf = (vector) => Math.sqrt(sum(vector.map((part) => part ** 2)));

// Student's interval, or for a share Wilson's, as in monte_carlo.py.
function withInterval(value, error, isShare = false) {
  const t = study.student;
  if (!isShare) return { value, error, low: value - t * error, high: value + t * error };
  const spread = Math.max(value * (1 - value), 0);
  const pull = t ** 2 * (spread > 1e-12 ? error ** 2 / spread : 1 / study.replicates);
  const middle = (value + pull / 2) / (1 + pull);
  const half = Math.sqrt(pull * spread + pull ** 2 / 4) / (1 + pull);
  return { value, error, low: Math.max(middle - half, 0), high: Math.min(middle + half, 1) };
}

// One summary less another of the same metric, paired replicate by replicate.
function difference(one, other) {
  if (!isKnown(one.value) || !isKnown(other.value)) return { value: null };
  // Only rounding parts two procedures that take the same TAC.
  const value = Math.abs(one.value - other.value) <= 1e-9 * Math.abs(one.value) ? 0 : one.value - other.value;
  if (![one, other].every((part) => part.luck && isKnown(part.error))) return { value };
  return withInterval(value, lengthOf(one.luck.map((part, draw) => part - other.luck[draw])));
}

const isRealDifference = (gap) => gap.low * gap.high > 0;
