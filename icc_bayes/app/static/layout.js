// The grid on which a layout is clicked together. The text field under it holds the value.

const WORDS = { 0: "control", 1: "treated", ".": "not measured" };
const NEXT = { 0: "1", 1: ".", ".": "0" };
const MOST_CELLS = 900;

const rowsOf = (field) => field.querySelector("input").value.split("/").map((row) => [...row.replace(/\s/g, "")]);

export function drawLayout(field) {
  const [grid, rows] = [field.querySelector(".cells"), rowsOf(field)];
  if (grid.dataset.drawn === String(rows.map((row) => row.join("")))) return;
  grid.dataset.drawn = rows.map((row) => row.join(""));
  const focused = grid.contains(document.activeElement) && document.activeElement.dataset.cell;
  const canDraw = rows.flat().length <= MOST_CELLS && rows.flat().every((mark) => Object.hasOwn(WORDS, mark));
  const lines = (canDraw ? rows : []).map((row, sequence) => {
    const line = document.createElement("div");
    row.forEach((mark, period) => {
      const cell = Object.assign(document.createElement("button"), { type: "button", textContent: mark });
      Object.assign(cell.dataset, { cell: `${sequence},${period}`, mark });
      cell.ariaLabel = `Sequence ${sequence + 1}, period ${period + 1}: ${WORDS[mark]}`;
      line.append(cell);
    });
    return line;
  });
  grid.replaceChildren(...lines);
  if (focused) grid.querySelector(`[data-cell="${focused}"]`)?.focus();
}

export function editLayout(button) {
  const field = button.closest("[data-field]");
  let rows = rowsOf(field);
  if (button.dataset.cell) {
    const [sequence, period] = button.dataset.cell.split(",").map(Number);
    rows[sequence][period] = NEXT[rows[sequence][period]];
  } else {
    const [sequences, periods] = button.dataset.resize.split(",").map(Number);
    if (sequences > 0) rows.push([...rows.at(-1)]);
    if (sequences < 0 && rows.length > 2) rows.pop();
    if (periods > 0) rows = rows.map((row) => [...row, row.at(-1) ?? "0"]);
    if (periods < 0 && rows[0].length > 1) rows = rows.map((row) => row.slice(0, -1));
  }
  const input = field.querySelector("input");
  input.value = rows.map((row) => row.join("")).join("/");
  input.dispatchEvent(new Event("input", { bubbles: true }));
}
