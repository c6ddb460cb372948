// Hover, zoom, search, the work lists and printing. Users' text is only ever set as textContent.

const byId = (id) => document.getElementById(id);

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function describe({ time, machine, pause, job }) {
  if (pause) return [[pause[2] ? "Stopped" : "Break", `${clock(pause[0])} ${pause[1] >= FOREVER ? "for good" : `to ${clock(pause[1])}`}`], ["Machine", machine.id]];
  if (!job) return [["Time", clock(time)], ["Open pallets", openPallets(time)]];
  return [
    ["Job", job.id],
    ["Order", job.order.id],
    ...plan.attributes.map((name, index) => [name, job.values[index]]),
    ["Machine", job.machine],
    ["Setup", job.setup ? lengthOfTime(job.setup) : "none"],
    ["Runs", `${clock(job.start)} to ${clock(job.end)}`],
    ["Released", clock(job.release)],
    ["Due", dueTime(job.due)],
    ...(plan.weighted ? [["Weight", job.weight]] : []),
    ["Late by", job.late ? lengthOfTime(job.late) : "on time"],
    ...(changeOf(job) ? [["Status", changeOf(job)]] : []),
  ];
}

function hover(event) {
  const target = event && pointedAt(event.offsetX, event.offsetY);
  const tooltip = byId("tooltip");
  tooltip.hidden = !target;
  if ((target?.job ?? null) !== view.hovered) {
    view.hovered = target?.job ?? null;
    draw();
  }
  if (!target) return;
  tooltip.replaceChildren();
  for (const [name, value] of describe(target)) {
    tooltip.appendChild(element("div")).append(element("span", name), element("b", value));
  }
  const beside = (at, size, room) => `${Math.max(at + size + 20 > room ? at - size - 14 : at + 14, 0)}px`;
  tooltip.style.left = beside(event.clientX, tooltip.offsetWidth, window.innerWidth);
  tooltip.style.top = beside(event.clientY, tooltip.offsetHeight, window.innerHeight);
}

/** Dim all jobs but these, and say which they are. Without jobs, show everything again. */
function mark(jobs, text = "", order = null) {
  Object.assign(view, { marked: jobs && new Set(jobs), order });
  byId("selection").textContent = text;
  draw();
}

function follow(order) {
  if (!order) return mark(null);
  const state = order.late ? `late by ${lengthOfTime(order.late)}` : "on time";
  const times = `${clock(order.start)} to ${clock(order.end)}, ${order.due < FOREVER ? "due " : ""}${dueTime(order.due)}`;
  mark(order.jobs, `Order ${order.id}: ${count(order.jobs.length, "job")}, ${times}, ${state}.`, order);
}

function bringIntoView(order) {
  follow(order);
  const room = Math.max((order.end - order.start) * 0.15, 120);
  show(Math.min(order.start, order.due) - room, order.end + room);
}

function search() {
  const query = byId("search").value.trim().normalize().toLowerCase();
  if (!query) return mark(null);
  const order = orders.find(({ id }) => id.toLowerCase() === query);
  if (order) return bringIntoView(order);
  const matches = (job) => [job.id, job.order.id, ...job.values].some((text) => text.toLowerCase().includes(query));
  const found = machines.flatMap((machine) => machine.jobs.filter(matches));
  const [only] = found.length === 1 ? found : [];
  mark(found, only ? `Job ${only.id} starts at ${clock(only.start)} on ${only.machine}.` : `${count(found.length, "job")} found.`);
  if (only) show(only.start - 600, only.end + 600);
  else show(wholeDay.from, wholeDay.to);
}

function rowKind(job) {
  if (job.status === "done") return job.remarks === "assumed" ? "done assumed" : "done";
  return isChanged(job) ? "changed" : "";
}

function workList(machine) {
  const table = element("table");
  const headings = ["No.", "Start", "End", "Job", "Order", ...plan.attributes, "Setup", "Due", "Late by"];
  const hasStatus = plan.now !== null || machine.jobs.some((job) => job.remarks);
  if (hasStatus) headings.push("Status");
  table.createTHead().insertRow().append(...headings.map((heading) => element("th", heading)));
  const body = table.createTBody();
  const pauses = [
    ...machine.breaks.map(([start, end, isOutage]) => [start, end, isOutage ? "Stopped" : "Break", isOutage ? "outage" : "pause"]),
    ...machine.setups.map(([start, end, job]) => [start, end, `Finish the setup for ${job}`, "pause"]),
  ].filter(([, end, text]) => text !== "Break" || end > machine.jobs[0]?.setupStart).sort(([a], [b]) => a - b);
  const addBreaksBefore = (time) => {
    while (pauses[0]?.[0] < time) {
      const [start, end, text, kind] = pauses.shift();
      const cells = ["", clock(start), end >= FOREVER ? "for good" : clock(end), text].map((each) => element("td", each));
      cells[3].colSpan = headings.length - 3;
      const isOver = plan.now !== null && end <= plan.now;
      body.appendChild(element("tr", "", isOver ? `${kind} done` : kind)).append(...cells);
    }
  };
  machine.jobs.forEach((job, index) => {
    addBreaksBefore(job.start);
    body.appendChild(element("tr", "", rowKind(job))).append(
      ...[index + 1, clock(job.start), clock(job.end)].map((text) => element("td", text)),
      ...[job.id, job.order.id, ...job.values].map((text) => element("td", text, "wrap")),
      element("td", job.setup ? lengthOfTime(job.setup) : ""),
      element("td", dueTime(job.due)),
      element("td", job.late ? lengthOfTime(job.late) : "", "late"),
      ...(hasStatus ? [element("td", changeOf(job), "wrap")] : []),
    );
  });
  addBreaksBefore(machine.jobs.at(-1)?.end);
  return table;
}

let drag = null;
canvas.addEventListener("pointerdown", (event) => {
  drag = { x: event.clientX, from: toPlace(view.from), to: toPlace(view.to), moved: false };
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  if (drag && Math.abs(event.clientX - drag.x) > 3) drag.moved = true;
  if (!drag?.moved) return hover(event);
  const shift = ((drag.x - event.clientX) / view.width) * (drag.to - drag.from);
  hover(null);
  showPlaces(drag.from + shift, drag.to + shift);
});
canvas.addEventListener("pointerup", (event) => {
  if (drag && !drag.moved) {
    const order = pointedAt(event.offsetX, event.offsetY)?.job?.order;
    follow(order === view.order ? null : order);
  }
  drag = null;
});
canvas.addEventListener("pointercancel", () => (drag = null));
canvas.addEventListener("pointerleave", () => hover(null));
canvas.addEventListener("dblclick", (event) => zoom(3, toTime(event.offsetX)));
canvas.addEventListener(
  "wheel",
  (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // A plain scroll still moves the page; a pinch arrives with Ctrl.
    event.preventDefault();
    zoom(Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 100), toTime(event.offsetX));
  },
  { passive: false },
);
canvas.addEventListener("keydown", (event) => {
  const move = (share) => showPlaces(...[view.from, view.to].map((time) => toPlace(time) + share * viewLength()));
  const actions = {
    "+": () => zoom(2),
    "-": () => zoom(0.5),
    ArrowLeft: () => move(-0.2),
    ArrowRight: () => move(0.2),
    Escape: () => mark(null),
  };
  actions[event.key]?.();
});

byId("zoom-in").addEventListener("click", () => zoom(2));
byId("zoom-out").addEventListener("click", () => zoom(0.5));
byId("zoom-all").addEventListener("click", () => {
  byId("search").value = "";
  mark(null);
  show(wholeDay.from, wholeDay.to);
});
byId("search").addEventListener("input", search);
byId("print").addEventListener("click", () => window.print());
byId("late").addEventListener("click", ({ target }) => {
  if (!target.dataset.order) return;
  bringIntoView(orders[target.dataset.order]);
  byId("overview").scrollIntoView();
});

for (const list of document.querySelectorAll("details")) {
  // Built when first opened, so that a page of thousands of jobs loads at once.
  list.addEventListener("toggle", () => list.querySelector(".scroll").append(workList(machines[list.dataset.machine])), {
    once: true,
  });
  list.querySelector(".print-list").addEventListener("click", () => {
    const printOnlyThis = (on) => {
      document.body.classList.toggle("one-list", on);
      list.classList.toggle("printing", on);
    };
    window.addEventListener("afterprint", () => printOnlyThis(false), { once: true });
    printOnlyThis(true);
    window.print();
  });
}

window.addEventListener("resize", draw);
draw();
