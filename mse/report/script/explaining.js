// The picture of each control rule, and of each scenario's catchability.

function chartOn(card, label) {
  return card.querySelector(".chart") ?? card.appendChild(element("div", { class: "chart", "data-label": label }));
}

// A user's own rule has no known line, so its decisions in the first replicates stand for it.
function decisionsOf(procedure) {
  const runs = study.yearly.runs.map((own) => own[procedure]).filter(Boolean).slice(0, 6);
  const pairs = runs.flatMap((run) => run.tac.flatMap((tacs, replicate) => tacs.map((tac, year) => [run.ssb.singles[replicate][year], tac])));
  const known = pairs.filter((pair) => pair.every(isKnown));
  const curve = { across: `True SSB, ${study.weightUnit}`, up: `TAC, ${study.weightUnit}`, x: known.map(([x]) => x), y: known.map(([, y]) => y) };
  return known.length ? curve : null;
}

function showRules() {
  const sharing = new Map();
  for (const procedure of PROCEDURES) {
    const { rule, curve } = study.procedures[procedure];
    const key = JSON.stringify([rule, curve ?? procedure]);
    sharing.set(key, [...(sharing.get(key) ?? []), procedure]);
  }
  const cards = [...sharing.values()].map((procedures, at) => {
    const { rule, curve } = study.procedures[procedures[0]];
    const title = sharing.size === 1 && procedures.length > 1 ? "Every procedure" : joined(procedures.map(procedureLabel));
    const line = curve ?? decisionsOf(procedures[0]);
    const words = sentences(rule, !curve && line && "The dots are TACs that it set in the simulations.");
    const card = byId("rules").children[at] ?? byId("rules").appendChild(element("div", { class: "card" }, element("h4", {}, title), element("p", {}, words)));
    return { card, line, isDots: !curve };
  });
  for (const { card, line, isDots } of cards.filter((each) => each.line)) {
    const notes = line.x.map((x, at) => [`${line.across}: ${rough(x)}`, `${line.up}: ${rough(line.y[at])}`]);
    const trace = { x: line.x, y: line.y, mode: isDots ? "markers" : "lines", line: { color: BLUE, width: 2.5 }, marker: { color: BLUE, size: 4, opacity: 0.5 }, ...noted(notes) };
    const [low, high] = extent([0, ...line.y]);
    const margin = 0.08 * (high - low) || 1;
    const layout = { xaxis: axis(wrapped(line.across, isPrinting() ? 26 : 34), { rangemode: "tozero" }), yaxis: axis(wrapped(line.up, 24), { range: [low - margin / 2, high + margin] }) };
    draw(chartOn(card, "The control rule"), [trace], { ...layout, height: isPrinting() ? 170 : 220 });
  }
}

// The scenario that has this level, and in every other factor the level of the chosen one.
function scenarioWith(factor, level) {
  const chosen = study.scenarios[view.scenario === AVERAGE ? 0 : view.scenario].levels;
  const wanted = String(chosen.map((own, at) => (at === factor ? level : own)));
  return SCENARIOS.find((scenario) => String(study.scenarios[scenario].levels) === wanted);
}

// Each gear's catchability as a multiple of its first median, so that gears share an axis.
function relativeCatchability(scenario, focus) {
  const runs = study.yearly.runs[scenario] ?? [];
  const run = runs[focus] ?? runs.find(Boolean);
  return (run?.catchability ?? []).flatMap((series, gear) => {
    const first = series.median.find((value) => value > 0);
    const relative = (values) => values.map((value) => (isKnown(value) ? value / first : null));
    return first ? [{ gear, low: relative(series.low), median: relative(series.median), high: relative(series.high) }] : [];
  });
}

function drawCatchability(card, gears, highest) {
  const { years } = study.yearly;
  const traces = gears.flatMap(({ gear, low, median, high }) => [
    ...band(years, low, high, COLOURS[gear]),
    {
      x: years,
      y: median,
      mode: "lines",
      line: { color: COLOURS[gear], width: 2, dash: dashOf(DASHES[gear]) },
      ...noted(median.map((value, at) => [`Catchability of ${quoted(study.yearly.gears[gear])}`, `${years[at]}: ${rough(value)} times the first year's`])),
    },
  ]);
  const shapes = study.hasProjection ? [guide("x", study.firstProjected - 0.5, { line: { color: "#999", width: 1 } })] : [];
  const layout = { height: isPrinting() ? 110 : 150, margin: { l: 30, r: 12, t: 6, b: 24 }, xaxis: yearAxis(years.slice(lastOfHistory(20))), yaxis: axis("", { range: [0, 1.1 * highest], ticksuffix: "×" }), shapes };
  draw(chartOn(card, "Catchability by year"), traces, layout);
}

function showCatchability(focus) {
  for (const holder of document.querySelectorAll("[data-factor]")) {
    const cards = [...holder.children];
    const byLevel = cards.map((_, level) => relativeCatchability(scenarioWith(Number(holder.dataset.factor), level), focus));
    const isAlike = byLevel.every((gears) => JSON.stringify(gears) === JSON.stringify(byLevel[0]));
    const highest = extent(byLevel.flat().flatMap((gear) => gear.high))[1];
    cards.forEach((card, level) => {
      // A factor that leaves catchability alone needs no pictures of it.
      const isDrawn = byLevel[level].length > 0 && !(isAlike && holder.dataset.factor > 0);
      card.querySelector(".chart")?.toggleAttribute("hidden", !isDrawn);
      if (isDrawn) drawCatchability(card, byLevel[level], highest);
    });
  }
  const dashes = ["solid", "dashed", "dotted", "dash-dotted"];
  const { gears } = study.yearly;
  const names = gears.map((gear, at) => quoted(gear) + (gears.length > 1 ? ` (${dashes[at]})` : ""));
  byId("catchability-key").textContent = !gears.length ? "" : sentences(
    `The figures show the true catchability of ${joined(names)} by year, against its first year. The line is the median, and the band holds 80% of replicates.`,
    study.yearly.isPooled && "It is pooled over the whole stock, so it also changes when fish move towards or away from a gear.",
    study.hasProjection && `Management by ${procedureName(focus)} starts at the upright line.`,
    study.factors.length > 1 && `The other factors are as in ${scenarioName(view.scenario === AVERAGE ? 0 : view.scenario)}. Pick a scenario below to change that.`,
  );
}
