// What a reader cannot see on this page without scrolling sideways, or cannot tell the meaning of.
const faults = [];
const report = (what, element) => faults.push(`${what}: ${(element.alt ?? element.textContent).slice(0, 60)}`);
const isShown = (element) => element.getClientRects().length > 0;

const contentOf = (element) => {
  if (element.matches("img")) return element.getBoundingClientRect();
  const range = document.createRange();
  range.selectNodeContents(element);
  return range.getBoundingClientRect();
};

for (const element of [...document.querySelectorAll("th, td, math, img, p, h1, h2, figcaption")].filter(isShown)) {
  const content = contentOf(element);
  const frames = [document.body];
  for (let around = element.parentElement; around !== document.body; around = around.parentElement) {
    if (around.matches("th, td") || getComputedStyle(around).overflowX !== "visible") frames.push(around);
  }
  if (element.matches("th, td")) frames.push(element);
  const isOutside = (frame) => content.left < frame.left - 1 || content.right > frame.right + 1;
  if (content.width && frames.map((frame) => frame.getBoundingClientRect()).some(isOutside)) report("clipped", element);
}

// A value stands under its heading, or else has a label of its own.
for (const cell of document.querySelectorAll("tbody td:not(.empty)")) {
  const heading = cell.closest("table").tHead.lastElementChild.cells[cell.cellIndex];
  const isInColumn = isShown(heading) && getComputedStyle(cell).display === "table-cell";
  const label = cell.querySelector(".label");
  if (!isShown(cell)) report("hidden", cell);
  else if (!isInColumn && !(label && isShown(label))) report("without a heading", cell);
}
return faults;
