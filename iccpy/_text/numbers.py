"""How numbers are written for a person to read."""


def number(value: float) -> str:
    """Three decimals; four for the small ICCs that matter in large clusters."""
    return f"{value:z.4f}" if 0.00005 <= abs(value) < 0.00995 else f"{value:z.3f}"


def span(low: float, high: float) -> str:
    if max(abs(low), abs(high)) >= 0.1:
        return f"{low:z.3f} to {high:z.3f}"
    return f"{number(low)} to {number(high)}"


def percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def a_percent(share: float) -> str:
    """With its article: a 95%, an 80%."""
    text = percent(share)
    return f"{'an' if text.startswith('8') else 'a'} {text}"


def pvalue(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.2 else f"p = {p:.2f}"


def f_ratio(statistic: float, df: tuple[float, ...]) -> str:
    """F with its degrees of freedom. It is infinite when nothing varies within clusters."""
    value = "is infinite" if statistic == float("inf") else f"= {statistic:.2f}"
    return f"F({df[0]:.8g}, {df[1]:.8g}) {value}"


def amount(value: float) -> str:
    """A value in the outcome's own units."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:z.4g}"
