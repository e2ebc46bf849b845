// Year by year, with the procedures overlaid.

function yearlyPanels() {
  const unit = study.weightUnit;
  const gears = study.yearly.gears.map((gear, at) => ({ title: `${study.yearly.isPooled ? "Pooled catchability" : "Catchability"} of ${quoted(gear)}`, of: (run) => run.catchability[at], isGear: true }));
  const stock = { title: `Spawning stock (SSB), ${unit}`, of: (run) => run.ssb, hasLimit: study.hasProjection };
  if (!study.hasProjection) return [stock, ...gears];
  return [
    stock,
    { title: "Chance that SSB is below the limit, %", of: (run) => run.below },
    { title: `Catch, ${unit}`, of: (run) => run.catch },
    { title: "Fishing mortality (F)", of: (run) => run.f },
    ...gears,
  ];
}

// The line that parts the history from the managed years, and the chosen period.
function timeMarks() {
  if (!study.hasProjection) return [];
  const { first, last } = study.periods[view.period];
  const period = { type: "rect", layer: "below", line: { width: 0 }, fillcolor: "#0000000d", yref: "y domain", x0: first - 0.5, x1: last + 0.5, y0: 0, y1: 1 };
  return [guide("x", study.firstProjected - 0.5, { line: { color: "#999", width: 1 } }), ...(view.period > 0 ? [period] : [])];
}

const yearAxis = (years) => axis("", { range: [years[0] - 0.5, years.at(-1) + 0.5], tickformat: "d", nticks: 6, ...(years.length < 6 ? { dtick: 1 } : {}) });

// The position of the first of so many historical years. A long history would squeeze the projection.
const lastOfHistory = (count) => Math.max(0, study.yearly.years.indexOf(study.firstProjected) - count);
const firstDrawn = () => (byId("history")?.checked ? 0 : lastOfHistory(15));

function yearlyTraces(panel, runs, focus) {
  const cut = (values) => values.slice(firstDrawn());
  const years = cut(study.yearly.years);
  const line = (values, label, options) => ({ x: years, y: cut(values), mode: "lines", ...noted(cut(values).map((value, at) => [label, `${years[at]}: ${rough(value)}`])), ...options });
  const drawn = shownProcedures().filter((procedure) => runs[procedure]);
  const traces = [];
  const { colour } = styleOf(focus);
  const own = drawn.includes(focus) ? panel.of(runs[focus]) : {};
  if (own.low) traces.push(...band(years, cut(own.low), cut(own.high), colour));
  if (byId("singles").checked) {
    traces.push(...(own.singles ?? []).map((values, at) => line(values, `${procedureLabel(focus)}, replicate ${at}`, { line: { color: "#444", width: 0.7 } })));
  }
  for (const procedure of drawn) {
    const style = styleOf(procedure);
    const size = years.map((year, at) => (year >= study.firstProjected && (years.length - 1 - at) % 6 === procedure % 6 ? 7 : 0));
    const look = { mode: "lines+markers", marker: { ...markerOf(procedure), size, opacity: 1 }, line: { color: style.colour, dash: dashOf(style.dash), width: procedure === focus ? 2.8 : 1.6 } };
    traces.push(line(panel.of(runs[procedure]).median, procedureLabel(procedure), study.hasProjection ? look : { line: { color: "#000", width: 2 } }));
    if (!study.hasProjection) break;
  }
  for (const procedure of byId("estimates").checked ? drawn.filter((each) => !study.hasProjection || each === focus) : []) {
    const { estimate } = panel.of(runs[procedure]);
    const marker = study.hasProjection ? { symbol: "x-thin", size: 6, line: { color: "#000", width: 1.3 } } : markerOf(procedure, 6);
    if (estimate) traces.push(line(estimate, `Estimate of ${procedureLabel(procedure)}`, { mode: "markers", marker }));
  }
  if (own.local) traces.push(line(own.local, "Local catchability", { line: { color: GREY, width: 1.2, dash: "dot" } }));
  if (panel.hasLimit && drawn.length) traces.push(line(runs[drawn[0]].limit, "Limit", { line: { color: "#000", width: 1, dash: "dot" } }));
  return traces;
}

function yearlyKey(runs, focus) {
  if (!runs) return "The study is too large for the page to hold this scenario's years. In Python, results.figure(\"trajectories\", scenario) draws them.";
  const hasFocus = runs[focus] && !view.hidden.has(focus);
  return sentences(
    detailedInWords(focus),
    study.hasProjection ? "Lines are true medians. Management starts at the upright line, and the dotted line under SSB is the limit." : "The black line is the true median.",
    hasFocus && `The band holds 80% of the replicates${study.hasProjection ? ` of ${procedureName(focus)}` : ""}.`,
    hasFocus && byId("singles").checked && "Thin lines are its first replicates, which show how rough any one future is.",
    hasFocus && runs[focus].catchability.some((series) => series.local) && "Pooled catchability is the one that an assessment of the whole stock needs. The grey dotted line is the gear's own, local one.",
    byId("estimates").checked && [
      study.hasProjection ? "Crosses are its median estimates, each from the assessment whose data end in that year." : "Marks are each assessment's median estimates.",
      "Catchability is estimated at the most selected age, which lifts it a little, so read its trend more than its level.",
    ],
    study.yearly.replicates < study.replicates && `These figures use the first ${exact(study.yearly.replicates)} replicates.`,
  );
}

function showYearly(focus) {
  const runs = study.yearly.runs[detailedScenario(focus)];
  // A scenario may lack a gear that others have.
  const panels = runs ? yearlyPanels().filter((panel) => !panel.isGear || runs.some((run) => run && panel.of(run).median.some(isKnown))) : [];
  chartsIn(byId("yearly"), panels.map((panel) => panel.title)).forEach((chart, at) => {
    const layout = { height: isPrinting() ? 170 : 250, xaxis: yearAxis(study.yearly.years.slice(firstDrawn())), yaxis: axis("", { rangemode: "tozero", exponentformat: "SI", minexponent: 4 }), shapes: timeMarks() };
    const traces = yearlyTraces(panels[at], runs, focus);
    const highest = extent(traces.flatMap((trace) => trace.y))[1];
    Object.assign(layout.yaxis, { range: [0, highest > 0 ? 1.07 * highest : 1], ...(highest < 1 ? { exponentformat: "none" } : {}) });
    draw(chart, traces, { ...layout, ...heading(panels[at].title, widthOf(chart) - 50) });
  });
  byId("yearly-key").replaceChildren(printedKey(shownProcedures()), yearlyKey(runs, focus));
}
