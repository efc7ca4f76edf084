"""What a workload's record says: the peers' times, the ratios and the checks."""

from statistics import median

from harness import Record

Times = list[float]

PEER_NAMES = {
    "highs": "HiGHS",
    "transfer": "HiGHS",
    "clp": "Clp",
    "daqp": "DAQP",
    "angle": "HiGHS",
}
UNIT = "HiGHS"


def subjects_of(one: Record) -> list[str]:
    return [key.removesuffix("/pivots") for key in one if key.endswith("/pivots")]


def peers_of(one: Record) -> dict[str, Times]:
    """Each peer's times on one thread under its best options, the fastest peer first."""
    peers: dict[str, Times] = {}
    for subject in sorted(subjects_of(one), key=lambda subject: median(one[subject])):
        name = PEER_NAMES.get(subject.split(",")[0])
        if name and "threads=" not in subject:
            peers.setdefault(name, one[subject])
    return peers


def fastest_peer(one: Record) -> Times | None:
    return next(iter(peers_of(one).values()), None)


def ratios(above: Times | None, below: Times | None) -> Times:
    """Within each repeat that both took part in."""
    return [a / b for a, b in zip(above or [], below or [], strict=False)]


def value(one: Record, key: str) -> float | None:
    return median(one[key]) if key in one else None


def share(one: Record, key: str) -> float | None:
    return one[key][0] / one["scenarios"][0] if key in one else None


def from_previous(one: Record) -> Times | None:
    """`solve` from the previous scenario: the faster of with the model's rows and without."""
    starts = (one[subject] for subject in ("solve,start=previous", "untrained") if subject in one)
    return min(starts, key=median, default=None)


def scenarios_to_pay(one: Record, rival: Times | None) -> float | None:
    """After how many scenarios `solve` has saved on the rival what training took of the CPU."""
    if not rival or "solve" not in one or "cpu_seconds" not in one["training"]:
        return None
    saved = median(rival) - median(one["solve"])
    return one["training"]["cpu_seconds"] / saved if saved > 0 else float("inf")


def peer_total(one: Record, part: str) -> int:
    peers = (name for name in subjects_of(one) if name.split(",")[0] in PEER_NAMES)
    return round(sum(sum(one.get(f"{name}/{part}", [])) for name in peers))
