"""Slow, obvious versions of what the kernels do, in plain Python on the instance itself."""

import math
from statistics import fmean

from gcsched.model.check import setup_time
from gcsched.model.instance import millis


def after_work(breaks, time, work):
    for start, end in breaks:
        if start <= time < end:
            time = end
        elif time < start < time + work:
            time, work = end, work - (start - time)
    return time + work


class SlowShop:
    """Places jobs one by one, with pallet slots."""

    def __init__(self, instance):
        self.instance = instance
        self.free_at = [millis(machine.available_from) for machine in instance.machines]
        self.sequences = [[] for _ in instance.machines]
        self.slots = [-math.inf] * (instance.capacity or len(instance.jobs))
        self.opened_at, self.ends, self.costs = {}, {}, {}

    @property
    def cost(self):
        return sum(self.costs.values())

    def last_job(self, m):
        return self.instance.jobs[self.sequences[m][-1]] if self.sequences[m] else None

    def remaining(self):
        return [j for j in range(len(self.instance.jobs)) if j not in self.ends]

    def candidates(self):
        return [j for j in self.remaining() if self.slots or self.instance.jobs[j].order in self.opened_at]

    def place(self, j, m):
        """Return whether the job may run there, and its order could get a slot."""
        job, machine = self.instance.jobs[j], self.instance.machines[m]
        if job.machines and machine.id not in job.machines:
            return False
        siblings = [k for k, other in enumerate(self.instance.jobs) if other.order == job.order]
        needs_slot = len(siblings) > 1 or job.duration > 0
        if needs_slot and job.order not in self.opened_at:
            if not self.slots:
                return False
            self.opened_at[job.order] = self.slots.pop(self.slots.index(min(self.slots)))
        breaks = machine.merged_breaks()
        ready = after_work(breaks, self.free_at[m], setup_time(self.instance, self.last_job(m), job))
        start = after_work(breaks, max(ready, millis(job.release), self.opened_at.get(job.order, -math.inf)), 0)
        self.ends[j] = self.free_at[m] = after_work(breaks, start, round(job.duration * 1000 * machine.speed))
        self.sequences[m].append(j)
        payer = job.order if self.instance.objective == "orders" else j
        self.costs[payer] = max(self.costs.get(payer, 0), job.weight * (self.ends[j] - millis(job.due)))
        if needs_slot and all(k in self.ends for k in siblings):
            self.slots.append(max(self.ends[k] for k in siblings))
        return True

    def row(self, structure, step_size, m):
        """The row of the trails that machine m's next choice reads."""
        if structure == "jobs":
            return self.sequences[m][-1] + 1 if self.sequences[m] else 0
        if structure == "position":
            return len(self.sequences[m]) * len(self.sequences) + m
        origin = min(millis(machine.available_from) for machine in self.instance.machines)
        return (self.free_at[m] - origin) // millis(step_size)

    def probabilities(self, m, trail, alpha, beta, release_weight=0):
        """The paper's p(j) for every candidate. `trail` maps a job to its pheromone factor."""
        instance, now, jobs = self.instance, self.free_at[m], self.instance.jobs
        left = [jobs[j] for j in self.remaining()]
        mean_work = max(1, fmean(job.duration * 1000 for job in left))
        mean_setup = max(1, fmean([setup_time(instance, a, b) for a in left for b in left if a is not b] or [0]))
        least_weight = min((job.weight for job in jobs if job.weight), default=1)
        logs = {}
        for j in self.candidates():
            job, work = jobs[j], jobs[j].duration * 1000
            log_eta = math.log((job.weight or 1e-9 * least_weight) / max(work, 1))
            log_eta -= max(millis(job.due) - work * instance.machines[m].speed - now, 0) / mean_work
            log_eta -= setup_time(instance, self.last_job(m), job) / mean_setup
            log_eta -= release_weight * max(millis(job.release) - now, 0) / mean_work
            logs[j] = alpha * math.log(trail(j)) + beta * log_eta
        weights = {j: math.exp(log - max(logs.values())) for j, log in logs.items()}
        return {j: weight / sum(weights.values()) for j, weight in weights.items()}


def slow_cost(instance, jobs, machines):
    shop = SlowShop(instance)
    return shop.cost if all(shop.place(j, m) for j, m in zip(jobs, machines, strict=True)) else math.inf


class DenseTrails:
    """The paper's MMAS update, applied to every trail at every cycle."""

    def __init__(self, instance, structure, step_size, std_dev, rho, tau_min, tau_max):
        self.instance, self.structure, self.step_size, self.std_dev = instance, structure, step_size, std_dev
        self.rho, self.tau_min, self.tau_max = rho, tau_min, tau_max
        self.values, self.untouched = {}, tau_max

    def __getitem__(self, cell):
        return self.values.get(cell, self.untouched)

    def update(self, solution, amount):
        shop, gains = SlowShop(self.instance), {}
        for j, m in zip(solution.jobs.tolist(), solution.machines.tolist(), strict=True):
            row = shop.row(self.structure, self.step_size, m)
            gains[row, j], k = amount, 1
            while self.structure == "time" and (gain := amount * math.exp(-0.5 * (k / self.std_dev) ** 2)) > 0.01:
                gains[row - k, j] = gains[row + k, j] = gain
                k += 1
            shop.place(j, m)
        self.values = {cell: self._next(self[cell], gains.get(cell, 0)) for cell in {*self.values, *gains}}
        self.untouched = self._next(self.untouched, 0)

    def _next(self, value, gain):
        return min(max(value * (1 - self.rho) + gain, self.tau_min), self.tau_max)
