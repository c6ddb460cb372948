"""A solver with a format of its own, which the packages know nothing of: sorting the numbers in a file."""

from itertools import pairwise

from tuning import InstanceFormat


class Numbers(InstanceFormat):
    suffixes = (".numbers",)

    def read(self, path):
        return [int(word) for word in path.read_text().split()]

    def features(self, instance):
        return {"count": len(instance), "descents": sum(a > b for a, b in pairwise(instance)) / len(instance)}


class Sorter:
    """Its cost is the number of pairs out of order when it starts from the `front` or the `back`."""

    format = Numbers()

    def space(self):
        from ConfigSpace import ConfigurationSpace

        return ConfigurationSpace({"start": ["front", "back"], "waste": (0, 2)})

    def run(self, config, instance, seed, cutoff):
        numbers = instance if config["start"] == "front" else instance[::-1]
        return 1 + config["waste"] + sum(a > b for a, b in pairwise(numbers))
