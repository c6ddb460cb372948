from .blend import BlendSelector as BlendSelector
from .neighbours import NeighbourSelector as NeighbourSelector
from .pairwise import PairwiseSelector as PairwiseSelector
from .regression import RegressionSelector as RegressionSelector
from .regularised import RegularisedForestSelector as RegularisedForestSelector
