// Sorts tables and moves sliders. A notebook holds this many times, but it starts once.
if (!window.q1symListens) {
  window.q1symListens = true;

  document.addEventListener("input", (event) => {
    const slider = event.target.closest(".q1sym .slider");
    if (!slider) return;
    const texts = JSON.parse(slider.dataset.steps)[event.target.value];
    slider.querySelectorAll("output").forEach((output, index) => (output.textContent = texts[index]));
  });

  document.addEventListener("click", (event) => {
    const heading = event.target.closest(".q1sym th > button")?.parentElement;
    if (!heading) return;
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.ariaSort = sign > 0 ? "ascending" : "descending";

    const compare = (...rows) => {
      const [first, second] = rows.map((row) => row.cells[heading.cellIndex]);
      const emptyLast = first.matches(".empty") - second.matches(".empty");
      const textAfterNumbers = ("rank" in second.dataset) - ("rank" in first.dataset);
      const byRank = first.dataset.rank - second.dataset.rank;
      const byText = first.textContent.localeCompare(second.textContent, undefined, { numeric: true });
      return emptyLast || textAfterNumbers || sign * (Number.isNaN(byRank) ? byText : byRank);
    };
    const body = heading.closest("table").tBodies[0];
    body.append(...[...body.rows].sort(compare));
  });
}
