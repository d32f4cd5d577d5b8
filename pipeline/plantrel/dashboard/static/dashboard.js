// Every page works without this. It redraws results as a form changes, checks fields, takes drops and pastes,
// lets jobs be dragged, and waits for a run.
"use strict";

const liveForm = document.querySelector("[data-live-form]");
let latestRequest = 0;

// The server draws the same page for the form's new address; only its results are swapped in, so typing goes on.
async function redraw() {
  if (!liveForm.reportValidity()) return;
  const fields = [...new FormData(liveForm)].filter(([name]) => !name.startsWith("new_"));
  const address = `${liveForm.getAttribute("action")}?${new URLSearchParams(fields)}`;
  const request = ++latestRequest;
  const regions = document.querySelectorAll("[data-live]");
  for (const region of regions) region.ariaBusy = "true";
  const html = await fetch(address).then((answer) => answer.text(), () => "");
  if (request !== latestRequest) return;
  const page = new DOMParser().parseFromString(html, "text/html");
  if (!page.querySelector("[data-live]")) return location.assign(address);
  const focused = document.activeElement.id;
  const scrolled = [...document.querySelectorAll("[data-keep-scroll]")].map((box) => [box.id, box.scrollLeft]);
  for (const region of regions) {
    region.replaceChildren(...page.getElementById(region.id).childNodes);
    region.ariaBusy = "false";
  }
  for (const [id, left] of scrolled) document.getElementById(id)?.scrollTo(left, 0);
  document.getElementById(focused)?.focus({ preventScroll: true });
  history.replaceState(null, "", address);
}

liveForm?.addEventListener("change", (event) => {
  const field = event.target;
  // A date changes with each digit that is typed, and is not wrong until it is whole.
  const isHalfTyped = field.type === "date" && !field.validity.valid;
  if (!(field.name.startsWith("new_") || "quiet" in field.dataset || isHalfTyped)) redraw();
});
// An answer that is still on its way must not redraw a form that has been sent.
liveForm?.addEventListener("submit", ({ submitter }) => submitter?.formMethod === "post" && latestRequest++);

const WEEK_MS = 7 * 24 * 3600 * 1000;

function startField(bar) {
  return liveForm.querySelectorAll("[name=week]")[bar.dataset.job];
}

function weekOf(bar) {
  return Math.floor((startField(bar).valueAsNumber - liveForm.first_day.valueAsNumber) / WEEK_MS) + 1;
}

function slide(bar, week) {
  const within = Math.min(Math.max(week, 1), Number(bar.ariaValueMax));
  bar.setAttribute("transform", `translate(${(within - bar.ariaValueNow) * bar.dataset.weekWidth} 0)`);
  startField(bar).valueAsNumber = liveForm.first_day.valueAsNumber + (within - 1) * WEEK_MS;
  const day = startField(bar).valueAsDate.toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
  bar.querySelector("text")?.replaceChildren(day);
}

addEventListener("keydown", (event) => {
  const bar = event.target.closest("[data-job]");
  const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -4, PageUp: 4, Home: -999, End: 999 };
  if (!bar || !(event.key in steps) || event.altKey) return;
  event.preventDefault();
  slide(bar, weekOf(bar) + steps[event.key]);
  redraw();
});

addEventListener("pointerdown", (down) => {
  const bar = down.target.closest("[data-job]");
  if (!bar || down.button) return;
  const before = weekOf(bar);
  const pixelsAWeek = bar.dataset.weekWidth * bar.ownerSVGElement.getScreenCTM().a;
  // An answer that is still on its way would replace the bar in the hand.
  latestRequest++;
  bar.setPointerCapture(down.pointerId);
  bar.onpointermove = (move) => slide(bar, before + Math.round((move.clientX - down.clientX) / pixelsAWeek));
  bar.onlostpointercapture = () => {
    bar.onpointermove = bar.onlostpointercapture = null;
    redraw();
  };
});

const newUnit = document.querySelector("[name=new_unit]");
document.getElementById("add")?.addEventListener("click", (event) => {
  newUnit.required = true;
  if (!newUnit.reportValidity()) event.preventDefault();
  newUnit.required = false;
});

addEventListener("submit", ({ submitter }) => {
  if (!submitter?.dataset.busy) return;
  const label = submitter.textContent;
  submitter.textContent = submitter.dataset.busy;
  addEventListener("pageshow", () => (submitter.textContent = label), { once: true });
});

const run = document.querySelector("[data-running]");

async function reloadAfterRun() {
  const state = await fetch(run.dataset.running).then((answer) => answer.json(), () => ({ running: true }));
  if (!state.running) return location.reload();
  if (state.doing) {
    run.querySelector("progress").value = state.done;
    run.querySelector("[role=status]").textContent = state.doing;
  }
  setTimeout(reloadAfterRun, state.doing ? 400 : 1000);
}
if (run) setTimeout(reloadAfterRun, 400);

const drop = document.querySelector("[data-drop]");
if (drop) {
  const send = () => drop.file.files.length && drop.requestSubmit(drop.querySelector("button"));
  drop.addEventListener("change", send);
  // Files may be chosen before this script has come. Those that Back puts in the field again must stay unsent.
  if (performance.getEntriesByType("navigation")[0]?.type === "navigate") send();
  addEventListener("dragover", (event) => {
    event.preventDefault();
    drop.classList.add("over");
  });
  addEventListener("dragleave", () => drop.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    drop.classList.remove("over");
    drop.file.files = event.dataTransfer.files;
    send();
  });
}

// The server checks a field by the rules that it saves by, so the two cannot disagree.
const verdicts = new Map();

async function check(field) {
  const text = field.value;
  const address = `/setup/check?${new URLSearchParams({ field: field.dataset.check, text })}`;
  if (!verdicts.has(address)) verdicts.set(address, fetch(address).then((answer) => answer.text(), () => ""));
  const fault = await verdicts.get(address);
  if (field.value !== text) return;
  field.ariaInvalid = fault ? "true" : null;
  field.parentElement.querySelector(".fault")?.remove();
  if (fault) field.after(Object.assign(document.createElement("small"), { className: "fault", role: "alert", textContent: fault }));
}
addEventListener("change", ({ target }) => target.dataset?.check && check(target));

// The top row's value shows at once in the cells that it will fill.
addEventListener("input", ({ target }) => {
  if (!target.name?.startsWith("all_")) return;
  for (const field of target.form.querySelectorAll(`[name=${target.name.slice(4)}]`)) field.placeholder = target.value;
});

function gridRows(grid) {
  return [...grid.rows].filter((row) => row.querySelector("input:not([type=hidden])"));
}

function addRow(grid) {
  const rows = gridRows(grid);
  const row = rows.at(-1).cloneNode(true);
  const number = rows.length + 1;
  row.id = `row-${number}`;
  row.cells[0].firstChild.textContent = number;
  for (const fault of row.querySelectorAll(".fault")) fault.remove();
  for (const field of row.querySelectorAll("input")) {
    if (field.name !== "station") field.value = "";
    field.ariaInvalid = null;
    field.ariaLabel &&= field.ariaLabel.replace(/\d+$/, number);
  }
  return grid.appendChild(row);
}

// Cells from a spreadsheet fill the grid to the right and downwards, as they would there.
addEventListener("paste", (event) => {
  const grid = event.target.closest?.("[data-grid]");
  const text = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "");
  if (!grid || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
  const list = grid.closest("form").pasted;
  if (list && lines[0].length > 1 && lines[0].some((cell) => /^unit( (name|no\.?|id|number))?$/i.test(cell.trim()))) {
    list.value = text;
    return list.form.requestSubmit(list.closest("details").querySelector("button"));
  }
  const fieldsOf = (row) => [...row.querySelectorAll("input:not([type=hidden])")];
  const rows = gridRows(grid);
  const top = rows.indexOf(event.target.closest("tr"));
  const left = fieldsOf(rows[top]).indexOf(event.target);
  lines.forEach((cells, down) => {
    const row = rows[top + down] ?? (grid.dataset.grid === "fixed" ? null : addRow(grid));
    for (const [across, field] of row ? fieldsOf(row).slice(left, left + cells.length).entries() : []) {
      field.value = cells[across].trim();
      if (field.dataset.check) check(field);
    }
  });
});
