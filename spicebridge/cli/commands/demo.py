"""`spicebridge demo`."""

from pathlib import Path
from typing import Annotated

from spicebridge.cli.options import Json, output_option
from spicebridge.cli.output import finish, warn


def run_demo(
    output: Annotated[Path, output_option("DIR", "The folder to write to.")] = Path("spicebridge-demo"),
    as_json: Json = False,
) -> None:
    """Fit two bundled, simulated MOSFETs and verify an inverter of them."""
    from spicebridge.api.demo import demo
    from spicebridge.cli.verdicts import verdict_lines

    outcome = demo(output)
    inverter = outcome.inverter
    lines = ["The curves are simulated (ngspice's BSIM3 plus noise), not measured."]
    for one in outcome.fits:
        warn(f"{one.name}: {warning}" for warning in one.warnings)
        lines += ["", one.name, *(f"  {text}" for text in (*one.fitted.verdict, *one.check.sentences))]
    if inverter:
        warn(inverter.warnings)
        lines += [
            "",
            f"{inverter.study.name} of the two",
            *verdict_lines(inverter),
            f"  {inverter.headline}",
        ]
    lines += ["", f"Open {', '.join(str(path) for path in outcome.files if path.suffix == '.html')}"]
    lines.append("For your own curves: spicebridge fit FILE... --device KIND")
    data = {
        "simulated": True,
        "fits": [one.as_json() for one in outcome.fits],
        "inverter": inverter.as_json() if inverter else None,
        "files": outcome.files,
    }
    finish(as_json, data, lines, outcome.exit_code)
