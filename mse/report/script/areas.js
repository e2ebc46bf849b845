// Area by area: where the stock is, where it is caught, and when an area is closed.

// Paul Tol's muted colours, so that an area is not taken for a procedure.
const AREA_COLOURS = ["#332288", "#CC6677", "#117733", "#999933", "#882255", "#44AA99", "#555555"];
const MOST_AREA_BANDS = 4;
const MOST_AREAS_NAMED = 4;

const areaName = ({ area }) => quoted(study.areas.names[area]);
const areaStyle = ({ area }) => ({ colour: AREA_COLOURS[area % AREA_COLOURS.length], dash: DASHES[area % DASHES.length] });
const hasClosures = (run) => Boolean(run?.[0].closed);

// A share that is neither none nor all is never shown as if it were.
function roughPercent(value) {
  if (value > 0 && value < 1) return "under 1%";
  return value > 99 && value < 100 ? "over 99%" : `${fixed(value, 0)}%`;
}

function areaPanels(run) {
  const amounts = [
    { title: `Spawning stock (SSB) in each area, ${study.weightUnit}`, key: "ssb" },
    { title: `Catch in each area, ${study.weightUnit}`, key: "catch" },
    { title: "Each area's share of the SSB, %", key: "ssbShare", isPercent: true },
    { title: "Each area's share of the catch, %", key: "catchShare", isPercent: true },
  ];
  return hasClosures(run) ? [...amounts, { title: "Chance that the area is closed, %", key: "closed", isPercent: true }] : amounts;
}

function areaTraces({ key }, run) {
  const cut = (values) => values.slice(firstDrawn());
  const years = cut(study.yearly.years);
  const banded = key !== "closed" && run.length <= MOST_AREA_BANDS ? run : [];
  const bands = banded.flatMap((part) => brokenBand(years, cut(part[key].low), cut(part[key].high), areaStyle(part).colour));
  const lines = run.map((part) => {
    const { colour, dash } = areaStyle(part);
    const values = cut(part[key].median ?? part[key].mean);
    const isClosed = years.map((_, at) => key === "catch" && part.closed?.mean[firstDrawn() + at] > 50);
    return {
      x: years,
      y: values,
      mode: "lines+markers",
      cliponaxis: false,
      line: { color: colour, dash: dashOf(dash), width: 2.2, shape: key === "closed" ? "hvh" : "linear" },
      marker: { symbol: "x", color: colour, opacity: 1, size: isClosed.map((is) => (is ? 9 : 0)) },
      ...noted(values.map((value, at) => [study.areas.names[part.area], `${years[at]}: ${rough(value)}${isClosed[at] ? ", closed" : ""}`])),
    };
  });
  return [...bands, ...lines];
}

// A share of no catch at all is unknown, so a band is drawn in stretches that leave out such years.
function brokenBand(years, low, high, colour) {
  const starts = positions(years).filter((at) => isKnown(low[at]) && !isKnown(low[at - 1]));
  return starts.flatMap((start) => {
    const gap = low.indexOf(null, start);
    return band(...[years, low, high].map((values) => values.slice(start, gap < 0 ? undefined : gap)), colour);
  });
}

function areaKey(run) {
  return run.map((part) => {
    const { colour, dash } = areaStyle(part);
    const line = element("line", { x1: 0, x2: 36, y1: 7, y2: 7, stroke: colour, "stroke-width": 2.5, "stroke-dasharray": dash || null });
    return element("span", {}, element("svg", { class: "key", width: 36, height: 14, "aria-hidden": true }, line), " ", study.areas.names[part.area]);
  });
}

function meanInPeriod(values) {
  const { first, last } = study.periods[view.period];
  const within = values.filter((value, at) => study.yearly.years[at] >= first && study.yearly.years[at] <= last && isKnown(value));
  return within.length ? sum(within) / within.length : null;
}

// From the last year before management, or the first of all, to the end of the chosen period.
function shiftInWords(run, key, noun) {
  const { years } = study.yearly;
  const [start, end] = [study.hasProjection ? study.firstProjected - 1 : years[0], study.periods[view.period].last];
  const ends = (part) => [start, end].map((year) => part[key].median[years.indexOf(year)]);
  const known = run.filter((part) => ends(part).every(isKnown));
  if (run.length < 2 || !known.length) return "";
  const gain = (part) => ends(part)[1] - ends(part)[0];
  const [winner, loser] = [1, -1].map((sign) => greatest(known, (part) => sign * gain(part)));
  if (Math.max(gain(winner), -gain(loser)) < 2) {
    return `Each area's typical share of ${noun} is about the same in year ${end} as in year ${start}.`;
  }
  const change = (part) => `from ${ends(part).map(roughPercent).join(" to ")} in ${areaName(part)}`;
  const moves = [gain(winner) > 0 && `rises ${change(winner)}`, gain(loser) < 0 && `falls ${change(loser)}`];
  return `Between years ${start} and ${end}, the typical share of ${noun} ${joined(moves.filter(Boolean))}.`;
}

function closuresInWords(run) {
  const { first, last } = study.periods[view.period];
  const shares = run.map((part) => [part, part.closed ? meanInPeriod(part.closed.mean) : 0]).filter(([, share]) => share > 0);
  const named = shares.map(([part, share]) => `${areaName(part)} in ${roughPercent(share)}`);
  if (named.length > MOST_AREAS_NAMED) return `It closes ${named.length} areas in some of the years ${first} to ${last}.`;
  return named.length ? `It closes ${joined(named)} of the years ${first} to ${last}.` : "";
}

function areaTables(runs) {
  const procedures = shownProcedures().filter((procedure) => runs[procedure]);
  if (!study.hasProjection || !procedures.length) return [];
  const amountIn = (key) => (run, at) => {
    const means = run.map((part) => meanInPeriod(part[key].mean));
    const share = sum(means) > 0 ? element("small", {}, ` (${roughPercent((100 * means[at]) / sum(means))})`) : null;
    return [shown(means[at], null), share].filter(Boolean);
  };
  const kinds = [["ssb", `SSB, ${study.weightUnit}`, amountIn("ssb")], ["catch", `Catch, ${study.weightUnit}`, amountIn("catch")]];
  if (procedures.some((procedure) => hasClosures(runs[procedure]))) {
    kinds.push(["closed", "Years closed", (run, at) => roughPercent(hasClosures(run) ? (meanInPeriod(run[at].closed.mean) ?? 0) : 0)]);
  }
  const rows = kinds.flatMap(([key, title, text]) =>
    runs[procedures[0]].map((part, at) => ({
      attributes: { "data-key": `${key} ${part.area}` },
      heading: () => [study.areas.names[part.area], element("small", {}, title)],
      cell: (procedure) => ({ text: text(runs[procedure], at) }),
    })),
  );
  const { first, last } = study.periods[view.period];
  const note = element("p", { class: "note" }, `The table compares the procedures, by their averages over years ${first} to ${last}. Each area's share of the total is in brackets.`);
  return [note, ...tablesByProcedure("Stock and catch by area", "Area", procedures, rows)];
}

function whyNoAreas(scenario, focus) {
  if (!study.areas.runs[scenario]) return "The study is too large for the page to hold this scenario's areas. In Python, results.figure(\"areas\", scenario) draws them.";
  return study.applicable[scenario][focus] ? "Its stock has no areas. Pick another scenario to see them." : `There are no results for ${procedureName(focus)} here. Pick another as “In detail”.`;
}

function showAreas(focus) {
  if (!study.areas) return;
  const scenario = detailedScenario(focus);
  const runs = study.areas.runs[scenario] ?? [];
  // Without a projection, every procedure has the same history.
  const run = study.hasProjection ? runs[focus] : runs.find(Boolean);
  const panels = run ? areaPanels(run) : [];
  chartsIn(byId("areas"), panels.map((panel) => panel.title)).forEach((chart, at) => {
    const traces = areaTraces(panels[at], run);
    const highest = panels[at].isPercent && run.length <= MOST_AREA_BANDS ? 100 : extent(traces.flatMap((trace) => trace.y))[1];
    const yaxis = axis("", { range: [0, highest > 0 ? 1.05 * highest : 1], exponentformat: highest < 1 ? "none" : "SI", minexponent: 4 });
    const layout = { height: isPrinting() ? 170 : 250, xaxis: yearAxis(study.yearly.years.slice(firstDrawn())), yaxis, shapes: timeMarks() };
    draw(chart, traces, { ...layout, ...heading(panels[at].title, widthOf(chart) - 50) });
  });
  byId("areas-lead").textContent = !run ? sentences(detailedInWords(focus), whyNoAreas(scenario, focus)) : sentences(
    detailedInWords(focus),
    study.hasProjection && `The fishery is managed by ${procedureName(focus)}.`,
    closuresInWords(run),
    shiftInWords(run, "ssbShare", "the spawning stock"),
    shiftInWords(run, "catchShare", "the catch"),
  );
  byId("areas-names").replaceChildren(...areaKey(run ?? []));
  byId("areas-key").textContent = !run ? "" : sentences(
    `Lines are true medians${run.length <= MOST_AREA_BANDS ? ", and bands hold 80% of the replicates" : ""}. Medians need not add up to the total.`,
    hasClosures(run) && "A ✖ on the catch marks a year in which the area is closed in most replicates.",
    study.hasProjection && "Pick another procedure as “In detail” to see its years.",
    study.yearly.replicates < study.replicates && `This part uses the first ${exact(study.yearly.replicates)} replicates.`,
  );
  byId("areas-table").replaceChildren(...areaTables(runs));
}
