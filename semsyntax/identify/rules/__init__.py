"""The classical rules. Each may abstain, and none contradicts the exact test."""

from semsyntax.identify.rules.bow_free import bow_free_rule
from semsyntax.identify.rules.counting import counting_rule
from semsyntax.identify.rules.groups import group_rule
from semsyntax.identify.rules.half_trek import half_trek_rule
from semsyntax.identify.rules.indicators import three_indicator_rule, two_indicator_rule
from semsyntax.identify.rules.levels import level_rule
from semsyntax.identify.rules.location import location_rule
from semsyntax.identify.rules.recursive import recursive_rule
from semsyntax.identify.rules.reilly import reilly_rule
from semsyntax.identify.rules.rule import Rules
from semsyntax.identify.rules.scale import scale_rule
from semsyntax.identify.rules.triangular import triangular_rule
from semsyntax.identify.structure import Structure

RULES = (
    counting_rule,
    scale_rule,
    location_rule,
    three_indicator_rule,
    two_indicator_rule,
    reilly_rule,
    triangular_rule,
    recursive_rule,
    bow_free_rule,
    half_trek_rule,
    group_rule,
)


def apply_rules(structure: Structure) -> Rules:
    return Rules(rule(structure) for rule in (*RULES, *[level_rule] * structure.table.two_level))
