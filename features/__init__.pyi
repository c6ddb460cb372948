from .extraction import extract_features as extract_features
from .extraction import feature_table as feature_table
from .extraction import write_features as write_features
