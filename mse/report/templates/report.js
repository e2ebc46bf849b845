const picker = document.getElementById("scenario");
const boxes = [...document.querySelectorAll("#procedures input")];
const hidden = document.head.appendChild(document.createElement("style"));

function update() {
  for (const section of document.querySelectorAll("section[data-scenario]")) {
    section.hidden = section.dataset.scenario !== picker.value;
  }
  for (const table of document.querySelectorAll("table[data-procedures]")) {
    table.hidden = !table.dataset.procedures.split(" ").some((number) => boxes[number].checked);
  }
  hidden.textContent = boxes
    .filter((box) => !box.checked)
    .map((box) => `.p${box.value}, svg [id^="p${box.value}-"] { display: none; }`)
    .join("\n");
}

document.getElementById("pickers").hidden = false;
document.getElementById("pickers").addEventListener("change", update);
for (const link of document.querySelectorAll("a[data-scenario]")) {
  link.addEventListener("click", () => {
    picker.value = link.dataset.scenario;
    update();
  });
}
update();
