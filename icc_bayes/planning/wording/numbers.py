"""How a plan writes its numbers."""

ARMS = ("control", "treated")


def percent(share: float) -> str:
    """A computed probability, never rounded to certainty.

    >>> percent(0.8123), percent(0.99999)
    ('81.2%', 'over 99.9%')
    """
    return "over 99.9%" if share > 0.999 else "under 0.1%" if share < 0.001 else f"{share:.1%}"


def stated_percent(share: float) -> str:
    """A probability that the user chose, without padding."""
    return f"{100 * share:.4g}%"


def proportion(share: float) -> str:
    """With two figures of the rarer outcome's share.

    >>> proportion(0.5432), proportion(0.99612)
    ('0.54', '0.9961')
    """
    return f"{share:.2g}" if share <= 0.5 else f"{1 - float(f'{1 - share:.2g}'):.10g}"


def by_arm(control: str, treated: str) -> str:
    return control if control == treated else f"{control} ({ARMS[0]}) and {treated} ({ARMS[1]})"


def four_figures(value: float) -> float:
    """For an estimate that a new plan states."""
    return float(f"{value:.4g}")


def in_words(count: int) -> str:
    """
    >>> in_words(3), in_words(12)
    ('three', '12')
    """
    words = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
    return words[count - 2] if 2 <= count <= 10 else str(count)


def money(amount: float) -> str:
    """In whatever currency the costs were given."""
    return f"{amount:,.0f}" if amount >= 1000 or amount == round(amount) else f"{amount:.4g}"
