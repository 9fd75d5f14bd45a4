// Label each cell of a wide table, or one of prose, with its column: a phone shows a row as a card.
document.addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll(".bd-article table.table")) {
    const heads = [...table.querySelectorAll("thead th")].map((head) => head.textContent.trim());
    const cells = [...table.querySelectorAll("tbody td")];
    const isProse = cells.some((cell) => cell.textContent.length > 40);
    const isWide = table.offsetWidth > table.parentElement.clientWidth;
    if (!(isProse || isWide) || heads.some((head) => head.includes("\\("))) continue;
    table.classList.add("cards");
    if (heads.length > 2) for (const cell of cells) cell.dataset.label = heads[cell.cellIndex];
    for (const cell of cells) cell.classList.toggle("blank", !cell.textContent.trim());
  }
});

// Check an exercise's answer, by the rules of iccpy.coursework.check.
function verdict(typed, { expected, tolerance, hint, slips }) {
  const words = (text) => text.toLowerCase().replace(/["']/g, "").trim().split(/\s+/).join(" ");
  // A comma before exactly three digits marks thousands, as in 1,250; any other is a decimal mark.
  const plain = typed.trim().replace("−", "-").replace(/^(-?[1-9]\d*),(\d{3})$/, "$1$2");
  const number = Number(plain.replace(",", "."));
  const isText = typeof expected === "string";
  const matches = (value) =>
    isText ? words(typed) === words(value) : Math.abs(number - value) <= tolerance + 1e-12;
  if (!typed.trim()) return `Type your answer first. Hint: ${hint}`;
  if (!isText && Number.isNaN(number)) return "Type a single number, such as 0.25.";
  if (matches(expected)) return "Correct.";
  const slip = slips.find(([value]) => matches(value));
  return `Not right yet. Hint: ${slip ? slip[1] : hint}`;
}

document.addEventListener("submit", (event) => {
  const box = event.target.closest(".answer-box");
  if (!box) return;
  event.preventDefault();
  const said = verdict(box.querySelector("input").value, JSON.parse(box.dataset.check));
  box.querySelector("output").textContent = said;
  box.classList.toggle("correct", said === "Correct.");
});
