"""Every invariant, on the studies of some seeds."""

from collections import Counter

from tests.generator import divided_invariants, invariants
from tests.generator.divisions import is_divided
from tests.generator.effects import an_accepted_option_has_an_effect
from tests.generator.running import simulate
from tests.generator.studies import Dice, draw_study
from tests.generator.varying_future import resampled_years_keep_their_biology_together

CHECKS = (
    invariants.nothing_fails_without_cause,
    invariants.catches_balance,
    invariants.an_unfished_run_is_dynamic_b0,
    invariants.perfect_information_gives_the_rules_f,
    invariants.the_right_model_on_exact_data_gives_the_rules_f,
    invariants.a_tiny_change_has_a_tiny_effect,
    invariants.a_change_of_units_only_rescales,
    an_accepted_option_has_an_effect,
    resampled_years_keep_their_biology_together,
    invariants.indices_are_stored_as_they_are_sampled,
)
CHECKS_IF_DIVIDED = (
    divided_invariants.parts_sum_to_their_totals,
    divided_invariants.a_year_follows_the_manuals_equations,
    divided_invariants.the_fleets_keep_to_their_areas,
)
# By seed. The manual's page on validation explains each.
KNOWN_MISSES = {
    250: invariants.the_right_model_on_exact_data_gives_the_rules_f,
    795: invariants.a_change_of_units_only_rescales,
}


def check_studies(seeds):
    """`draw_study(seed)` gives the study that a failure names."""
    compared, due, failures = Counter(), Counter(), []
    for seed in seeds:
        table = draw_study(seed)
        record = simulate(table)
        for position, check in enumerate(CHECKS + CHECKS_IF_DIVIDED * is_divided(table)):
            if KNOWN_MISSES.get(seed) is check:
                continue
            due[check.__name__] += 1
            try:
                compared[check.__name__] += check(table, record, Dice(seed, position + 1))
            except Exception as error:
                failures.append(f"seed {seed}, {check.__name__}: {type(error).__name__}: {error}")
    assert not failures, "\n".join(failures)
    # A check that skips most studies would pass without testing anything.
    assert compared >= due, compared
