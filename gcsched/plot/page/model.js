// The plan's data, and its times as text. All times are seconds from midnight.

const plan = JSON.parse(document.getElementById("data").textContent);
const orders = plan.orders.map(([id, start, end, due, late]) => ({ id, start, end, due, late, jobs: [] }));
const machines = plan.machines.map((machine) => {
  let shade = 1;
  const jobs = machine.jobs.map((row, index) => {
    const [id, order, setupStart, setup, start, end, release, due, late, weight, change, remarks, ...values] = row;
    const [status = "", wasOn, wasAt] = change || [];
    if (index === 0 || order !== machine.jobs[index - 1][1]) shade = 1 - shade;
    const job = { id, setupStart, setup, start, end, release, due, late, weight, values, shade };
    Object.assign(job, { order: orders[order], machine: machine.id, status, wasOn, wasAt, remarks });
    job.order.jobs.push(job);
    return job;
  });
  return { id: machine.id, breaks: machine.breaks, setups: machine.setups, jobs };
});

const DAY = 86400;
const FOREVER = 9999999999; // The end of a stop for good, and the due time of a job that has none.
const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

function clock(seconds, withSeconds = true) {
  const wall = Math.round(seconds) + (plan.clockChanges.findLast(([from]) => from <= seconds)?.[1] ?? 0);
  const days = Math.floor(wall / DAY);
  const rest = wall - days * DAY;
  const time = `${twoDigits(rest / 3600)}:${twoDigits((rest / 60) % 60)}${withSeconds ? ":" + twoDigits(rest % 60) : ""}`;
  const weekday = plan.weekdays.length ? `${plan.weekdays.at(days % 7)} ` : "";
  return weekday + (days ? `${time} ${days > 0 ? "+" : ""}${days}` : time);
}

const dueTime = (seconds) => (seconds >= FOREVER ? "no due time" : clock(seconds));

/** A time's place along the chart, on which nights are short, and back. */
const [toPlace, fromPlace] = [plan.axis, [...plan.axis].reverse()].map(([from, to]) => (value) => {
  if (!plan.nights.length) return value;
  const k = Math.min(Math.max(firstIndex(from, (edge) => edge > value), 1), from.length - 1);
  const anchor = k === 1 ? 1 : k - 1; // The outer edges are far away, where a float is coarse.
  return to[anchor] + ((value - from[anchor]) * (to[k] - to[k - 1])) / (from[k] - from[k - 1]);
});

function lengthOfTime(seconds) {
  if (seconds < 59.9995) return `${Number(seconds.toFixed(3))} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${twoDigits(whole % 60)} s`;
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60).toLocaleString("en")} h ${twoDigits(minutes % 60)} min`;
}

/** The index of the first item for which `isReached` holds, in a list where it holds from some point on. */
function firstIndex(items, isReached) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isReached(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

const isChanged = (job) => job.status === "new" || job.status === "moved";

/** What a replan did to a job, and any remarks on it. */
function changeOf(job) {
  const status = job.status && job.remarks ? `${job.status} (${job.remarks})` : job.status || job.remarks;
  if (job.wasOn === undefined) return status;
  return `${status}, was ${job.wasOn === job.machine ? "" : `on ${job.wasOn} `}at ${clock(job.wasAt)}`;
}

function openPallets(time) {
  return plan.pallets[firstIndex(plan.pallets, ([from]) => from > time) - 1]?.[1] ?? 0;
}
