// The Gantt chart and the pallets below it, on one canvas and one time axis.

const canvas = document.getElementById("chart");
const pen = canvas.getContext("2d");
const pageStyle = getComputedStyle(document.documentElement);
const colours = Object.fromEntries(
  ["on-time", "on-time-2", "late", "setup", "break", "hatch", "pallets", "changed", "ink", "outage"].map((name) => [
    name,
    pageStyle.getPropertyValue(`--${name}`).trim(),
  ]),
);

const FONT = "11.5px system-ui, sans-serif";
const DIMMED = 0.16;
const AXIS = 24;
const LANE = machines.length <= 8 ? 46 : machines.length <= 20 ? 32 : 16;
const PALLETS_TOP = AXIS + LANE * machines.length + 26;
const PALLETS_BOTTOM = PALLETS_TOP + 96;
const HEIGHT = PALLETS_BOTTOM + AXIS;
const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY];

const margin = Math.max((toPlace(plan.span[1]) - toPlace(plan.span[0])) * 0.01, 0.5);
const wholeDay = { from: plan.span[0] - margin, to: plan.span[1] + margin };
const view = { ...wholeDay, left: 0, width: 1, marked: null, order: null, hovered: null, crowded: false };

const viewLength = () => toPlace(view.to) - toPlace(view.from);
const toX = (time) => view.left + ((toPlace(time) - toPlace(view.from)) / viewLength()) * view.width;
const toTime = (x) => fromPlace(toPlace(view.from) + ((x - view.left) / view.width) * viewLength());

/** Show a stretch of time, moved and cut so that it stays inside the day. */
function show(from, to) {
  showPlaces(toPlace(from), toPlace(to));
}

function showPlaces(from, to) {
  const [first, last] = [wholeDay.from, wholeDay.to].map(toPlace);
  const length = Math.min(Math.max(to - from, 5), last - first);
  const left = Math.min(Math.max((from + to - length) / 2, first), last - length);
  [view.from, view.to] = [left, left + length].map(fromPlace);
  draw();
}

function zoom(factor, time = toTime(view.left + view.width / 2)) {
  const [from, around, to] = [view.from, time, view.to].map(toPlace);
  const scale = Math.max(1 / factor, 5 / (to - from));
  showPlaces(around - (around - from) * scale, around + (to - around) * scale);
}

function draw() {
  const width = canvas.clientWidth;
  if (!width) return;
  const density = Math.min(Math.max(window.devicePixelRatio, 2), 16000 / HEIGHT); // Twice over, to print sharply.
  canvas.style.height = `${HEIGHT}px`;
  [canvas.width, canvas.height] = [Math.round(width * density), Math.round(HEIGHT * density)];
  pen.scale(density, density);
  Object.assign(pen, { font: FONT, textBaseline: "middle" });
  const widest = Math.max(...machines.map((machine) => pen.measureText(machine.id).width));
  view.left = Math.min(Math.max(widest, 30), width / 5) + 14;
  view.width = width - view.left - 4;
  view.crowded = machines.some((machine) => visibleJobs(machine).length > view.width / 6);
  document.getElementById("hint").textContent = view.crowded ? "Zoom in to see single jobs." : "The blue changes with the order.";

  drawAxis();
  machines.forEach((machine, lane) => {
    write(shorten(machine.id, view.left - 12), view.left - 8, AXIS + (lane + 0.5) * LANE, "right");
  });
  const palletY = drawPalletScale();
  pen.beginPath();
  pen.rect(view.left, 0, view.width, HEIGHT);
  pen.clip();
  machines.forEach((machine, lane) => drawLane(machine, AXIS + lane * LANE));
  drawPallets(palletY);
  if (plan.now !== null) drawPresent();
  if (view.order?.due < FOREVER) drawDueDate(view.order);
  document.getElementById("range").textContent = `Showing ${clock(view.from)} to ${clock(view.to)}`;
}

function write(text, x, y, align, colour = colours.ink) {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

function shorten(text, room) {
  if (pen.measureText(text).width <= room) return text;
  const letters = [...text].slice(0, 60);
  while (letters.length && pen.measureText(letters.join("") + "…").width > room) letters.pop();
  return letters.join("") + "…";
}

function line(x1, y1, x2, y2, colour, dash = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1 });
  pen.setLineDash(dash);
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.lineTo(x2, y2);
  pen.stroke();
  pen.setLineDash([]);
}

/** The pixels of a stretch of time, cut to the view, since a canvas draws huge shapes badly. */
function extent(start, end) {
  const left = Math.max(toX(start), view.left - 2);
  return [left, Math.min(toX(end), view.left + view.width + 2) - left];
}

function drawAxis() {
  const least = (viewLength() / view.width) * (plan.weekdays.length ? 110 : 80);
  const step = TICKS.find((tick) => tick >= least) ?? Math.ceil(least / DAY) * DAY;
  for (let time = Math.ceil(view.from / step) * step; time <= view.to; time += step) {
    const night = plan.nights.find(([start, end]) => start - step / 2 < time && time < end);
    if (night) {
      time = (Math.ceil(night[1] / step) - 1) * step;
      continue;
    }
    const x = toX(time);
    line(x, AXIS - 4, x, PALLETS_BOTTOM + 4, colours.break);
    if (x > view.left + view.width - (plan.weekdays.length ? 42 : 22)) continue;
    for (const y of [AXIS / 2 - 2, PALLETS_BOTTOM + AXIS / 2 + 2]) write(clock(time, step < 60), x, y, "center");
  }
}

function visibleJobs(machine) {
  const first = firstIndex(machine.jobs, (job) => job.end >= view.from);
  return machine.jobs.slice(first, firstIndex(machine.jobs, (job) => job.setupStart > view.to));
}

function drawLane(machine, top) {
  const [barTop, height] = [top + LANE * 0.12, LANE * 0.76];
  const jobs = visibleJobs(machine);
  if (view.crowded) drawCrowd(jobs, barTop, height);
  else for (const job of jobs) drawJob(job, barTop, height);
  pen.globalAlpha = 1;
  for (const [start, end] of machine.setups) fill(colours.setup, start, end, barTop + height * 0.39, height * 0.22);
  for (const [start, end, isOutage] of machine.breaks) {
    if (end > view.from && start < view.to) (isOutage ? drawOutage : drawBreak)(...extent(start, end), barTop - 1, height + 2);
  }
  for (const job of jobs) {
    if (isChanged(job)) fill(colours.changed, job.start, job.end, top + LANE * 0.01, LANE * 0.11, view.crowded ? 0 : 1);
    if (!view.crowded && (!view.marked || view.marked.has(job))) drawLabel(job, machine.breaks, barTop + height / 2);
  }
  if (jobs.includes(view.hovered)) {
    const [x, width] = extent(view.hovered.start, view.hovered.end);
    Object.assign(pen, { strokeStyle: colours.ink, lineWidth: 2 });
    pen.strokeRect(x, barTop, width, height);
  }
}

function fill(colour, start, end, top, height, trim = 0) {
  const [x, width] = extent(start, end);
  pen.fillStyle = colour;
  if (width >= 0) pen.fillRect(x, top, Math.max(width - trim, trim), height);
}

function drawJob(job, top, height) {
  pen.globalAlpha = view.marked && !view.marked.has(job) ? DIMMED : 1;
  fill(colours.setup, job.setupStart, job.start, top + height * 0.39, height * 0.22);
  fill(colours[job.late ? "late" : job.shade ? "on-time-2" : "on-time"], job.start, job.end, top, height, 1);
}

/** Jobs of a pixel or two would be a flicker: draw solid runs of late and on-time work, with the setups below. */
function drawCrowd(jobs, top, height) {
  const colour = (job) => colours[job.late ? "late" : "on-time"];
  pen.globalAlpha = view.marked ? DIMMED : 1;
  let runStart = jobs[0]?.setupStart;
  jobs.forEach((job, index) => {
    fill(colours.setup, job.setupStart, job.start, top + height * 0.88, height * 0.12);
    const next = jobs[index + 1];
    if (next && colour(next) === colour(job) && toX(next.setupStart) - toX(job.end) < 0.5) return;
    fill(colour(job), runStart, job.end, top, height * 0.84);
    runStart = next?.setupStart;
  });
  pen.globalAlpha = 1;
  for (const job of jobs) {
    if (view.marked?.has(job)) fill(colour(job), job.start, Math.max(job.end, toTime(toX(job.start) + 2)), top, height);
  }
}

function drawOutage(x, width, top, height) {
  pen.fillStyle = colours.outage;
  pen.fillRect(x, top, Math.max(width, 1), height);
  if (width > 56) write("Stopped", x + width / 2, top + height / 2, "center", "white");
}

function drawBreak(x, width, top, height) {
  pen.save();
  pen.beginPath();
  pen.rect(x, top, width, height);
  pen.clip();
  pen.fillStyle = colours.break;
  pen.fillRect(x, top, width, height);
  for (let foot = x - height; foot < x + width; foot += 7) line(foot, top + height, foot + height, top, colours.hatch);
  pen.restore();
}

/** Name the order and the job on the widest part of a bar that no break covers, if they fit. */
function drawLabel(job, breaks, middle) {
  if (toX(job.end) - toX(job.start) < 24) return;
  const edges = [job.start, ...breaks.flatMap(([start, end]) => [start, end]).filter((edge) => job.start < edge && edge < job.end), job.end];
  let [x, width] = [0, 0];
  for (let part = 0; part + 1 < edges.length; part += 2) {
    const candidate = extent(edges[part], edges[part + 1]);
    if (candidate[1] > width) [x, width] = candidate;
  }
  const fits = (text) => pen.measureText(text).width <= width - 3;
  if (!fits(job.order.id)) return;
  const colour = job.shade && !job.late ? colours.ink : "white";
  const both = LANE >= 40 && fits(job.id);
  write(job.order.id, x + width / 2, middle - (both ? 7 : 0), "center", colour);
  if (both) write(job.id, x + width / 2, middle + 8, "center", colour);
}

/** Label the pallet axis, and return the height at which a number of pallets is drawn. */
function drawPalletScale() {
  const peak = plan.pallets.reduce((most, [, open]) => Math.max(most, open), 1);
  const top = plan.capacity !== null && plan.capacity <= 10 * peak ? Math.max(peak, plan.capacity) : peak;
  const palletY = (open) => PALLETS_BOTTOM - (open / top) * (PALLETS_BOTTOM - PALLETS_TOP - 6);
  for (const open of new Set([0, Math.round(top / 2), top])) write(open, view.left - 8, palletY(open), "right");
  const limit = plan.capacity === null ? "no limit" : `limit ${plan.capacity}${plan.capacity > top ? "" : ", dashed"}`;
  write(`Open pallets (${limit})`, view.left, PALLETS_TOP - 7, "left");
  return palletY;
}

function drawPallets(palletY) {
  const right = view.left + view.width;
  let y = palletY(openPallets(view.from));
  pen.beginPath();
  pen.moveTo(view.left - 2, PALLETS_BOTTOM);
  pen.lineTo(view.left - 2, y);
  for (const [time, open] of plan.pallets) {
    if (time <= view.from || time > view.to) continue;
    pen.lineTo(toX(time), y);
    pen.lineTo(toX(time), (y = palletY(open)));
  }
  pen.lineTo(right + 2, y);
  pen.lineTo(right + 2, PALLETS_BOTTOM);
  Object.assign(pen, { fillStyle: colours.pallets + "40", strokeStyle: colours.pallets, lineWidth: 1.5 });
  pen.fill();
  pen.stroke();
  if (plan.capacity !== null && palletY(plan.capacity) >= PALLETS_TOP) {
    line(view.left, palletY(plan.capacity), right, palletY(plan.capacity), colours.ink, [6, 4]);
  }
}

/** Veil the past, and draw a line at the present. */
function drawPresent() {
  if (plan.now > view.from) fill("#ffffff80", view.from, plan.now, AXIS, LANE * machines.length);
  const x = toX(plan.now);
  pen.fillStyle = colours.ink;
  pen.fillRect(x - 1, AXIS - 4, 2, PALLETS_BOTTOM - AXIS + 4);
  const onLeft = x > view.left + view.width - 110;
  write(`now ${clock(plan.now, false)}`, x + (onLeft ? -5 : 5), AXIS + LANE * machines.length + 6, onLeft ? "right" : "left");
}

function drawDueDate(order) {
  const x = toX(order.due);
  line(x, AXIS - 4, x, PALLETS_BOTTOM, colours.ink, [2, 2]);
  const onLeft = x > view.left + view.width - 110;
  write(`due ${clock(order.due)}`, x + (onLeft ? -5 : 5), AXIS + LANE * machines.length + 6, onLeft ? "right" : "left");
}

/** What lies under a point of the canvas: the time, and the machine with its job or break, if any. */
function pointedAt(x, y) {
  if (x < view.left || y < AXIS || y > PALLETS_BOTTOM) return null;
  const time = toTime(x);
  const machine = machines[Math.floor((y - AXIS) / LANE)];
  if (!machine) return { time };
  const pause = machine.breaks.find(([start, end]) => start <= time && time < end);
  if (pause) return { time, machine, pause };
  const next = firstIndex(machine.jobs, (job) => job.end >= time);
  const near = (job) => job && toX(job.setupStart) - 2 <= x && x <= toX(job.end) + 2;
  return { time, machine, job: [machine.jobs[next], machine.jobs[next - 1]].find(near) };
}
