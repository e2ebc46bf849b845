// Drawing the page at first, and again when a control, the window's width or printing asks for it.

// A slider redraws what lies near it at once. The rest waits until it has stopped moving.
const PAUSE_MS = 120;
let waiting = null;

function drawVerdict() {
  const verdict = study.hasProjection ? judge() : null;
  if (verdict) {
    showBrief(verdict);
    showRanking(verdict);
    showByScenario();
  } else showErrorsByScenario();
  return verdict;
}

function drawView() {
  const focus = view.focus ?? judge().first?.procedure ?? PROCEDURES.find(isReal) ?? 0;
  showCatchability(focus);
  showTradeOff();
  showYearly(focus);
  showAreas(focus);
  showMetrics();
  showDetails(focus);
  if (study.hasProjection) {
    showDifferences(focus);
    showRanges(focus);
  }
}

function drawAll() {
  clearTimeout(waiting);
  showOverview(drawVerdict());
  showGrids();
  if (study.hasProjection) showRules();
  drawView();
  document.body.ariaBusy = false;
}

function update(what) {
  if (what === "viewed") return drawView();
  drawVerdict();
  drawSoon();
}

function drawSoon() {
  document.body.ariaBusy = true;
  clearTimeout(waiting);
  waiting = setTimeout(drawAll, PAUSE_MS);
}

document.head.append(element("script", {}, await unpacked("packed-plotly")));
if (study.hasProjection) setUpWhatIf();
setUpPickers();
document.body.classList.add("ready");
drawAll();

let drawnWidth = document.body.clientWidth;
addEventListener("resize", () => {
  // A phone's height changes as it scrolls, which needs no drawing.
  if (drawnWidth !== document.body.clientWidth) drawSoon();
  drawnWidth = document.body.clientWidth;
});
for (const [event, isOnPaper] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    view.isPrinting = isOnPaper;
    drawAll();
  });
}
matchMedia("print").addEventListener("change", () => view.isPrinting || drawAll());
