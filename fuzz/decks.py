"""Fuzzes the deck reader: any text must give a deck or an InputError.

Run `python fuzz/decks.py -max_total_time=120`; libFuzzer's other options work too. ngspice runs some of the decks
that are read, and none may change a file in the deck's folder, which is also the home folder.
"""

import contextlib
import os
import random
import re
import sys
import tempfile
import zlib
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["spicebridge"], exclude=["sympy", "numpy"]):
    from spicebridge.cards.store import load_card
    from spicebridge.engines.ngspice.engine import NgspiceEngine
    from spicebridge.errors import InputError, SpicebridgeError
    from spicebridge.spice.reader.deck import read_deck
    from spicebridge.spice.reader.operations import IN_PARAMETERS, IN_SOURCES
    from spicebridge.spice.writer.library import library_text

EXAMPLES = Path(__file__).parents[1] / "examples"
SEEDS = (
    "t\n.param a=2 b={a*pow(a,2)%3}\n.func f(x,y) {x>y ? ln(x)/y : -x**2}\nv1 1 0 pwl(0 0 1u {b} 2u 0) r=0\n"
    "b1 2 0 v=f(v(1),a)+pwl(time,0,0,1,1) tc1=1m\nr1 2 0 r={1k*(1+v(1))}\nc1 2 0 q={1n*v(2)}\n.tran 1n 9u uic\n",
    "t\ni1 0 1 exp(0 1m) ac 1 90\nl1 1 0 1m ic=0\nl2 2 0 1m\nk1 l1 l2 .9\nr1 2 0 1k tc=1m,0\nv1 3 0 1\n"
    "e1 4 0 poly(2) 1 0 2 0 0 1 1\nf1 2 0 v1 2\nh1 5 0 poly(1) v1 0 1\ng1 2 0 value={v(1)}\n.ic v(1)=0\n"
    ".nodeset v(2)=1\n.temp 0 50\n.options gmin=1n scale=1u\n.control\nac lin 5 1 9\n.endc\n.dc r1 1 2 1 temp 0 9 3\n",
    "t\nv1 d 0 1\nm1 d d 0 0 n w=1u l=1u ic=1,2\nj1 d 0 0 j 2 off\n.model n nmos(tox=9n nsub=1e15 nss=1)\n"
    ".model j njf(vto=-1 mfg=x)\n.lib deck.cir a\n.lib a\nr1 d 0 1\n.endl\n",
    "t\nv1 a 0 sffm(0 1 5k 2 1k)\ns1 a b a 0 k on\nw1 b 0 v1 w\nt1 b 0 c 0 z0=50 td=1u\nr1 c 0 rm l=1u\n"
    "e1 d 0 table {v(a)}=(0,0) (1,2)\ng1 0 c laplace {v(a)}={1/(1+s*1m)**2}\nl1 c 0 l='1m+v(a)'\n"
    ".model k sw vt=1 vh=.1\n.model w csw\n.model rm r rsh=9 tc1=1m\n.if (1)\nc1 c 0 1n\n.endif\n.tran 1u 9u\n",
    "t\nv1 a 0 pulse(0 1 0 1n 1n 1u 2u 2)\na1 [a a] %vd(b 0) s\na2 a b 0 p\na3 [a] [d] c\na4 b e l\n"
    ".model s summer(in_gain=[1 2])\n.model p potentiometer(r=1k)\n.model c adc_bridge(in_low=1)\n"
    ".model l pwl(x_array=[0 1] y_array=[0 1])\nm1 a a 0 0 n\n.model n.1 nmos level=8 lmin=0 lmax=1 wmin=0 wmax=1\n"
    "m2 a a 0 0 m\n.model m nmos level=3 nsub=1e16\nq1 a a 0 q\n.model q ako:r npn ptf=9 tf=1n\n.model r npn\n",
    "t\nv1 a 0 1\ne1 b 0 value={limit(temp,0,v(a)) & 1}\ns1 a b a 0 k\n.model k vswitch(von=1)\nr1 b 0 4k7\n"
    "d1 a b d\n.model d d(ron=1 vfwd=1 vrev=2 epsilon=.1)\no1 a 0 b 0 o\n.model o ltra r=1 l=1n c=1p len=1\n",
    "t\nv1 a 0 sin(0 1 1k)\nq1 a b 0 q\nc1 a b 1n\nx1 b 0 s\n.subckt s p+ p-\nr1 p+ p- 1k\n.ends\n.model q npn\n"
    ".options cshunt=1f\n.probe alli p(x1) i(q1,2)\n.control\nalter c1=1n*(2+sunif(rnd(9)))\ntran 1u 9u\n"
    "plot @q1[ic] ib(q1) i(x1:p+) c1:power all.v(a) poisson(2)\n.endc\n",
)
FUNCTIONS = [f"{name}(" for name in (*IN_SOURCES, *IN_PARAMETERS)]
EDGES = "0 -1 1e308 -1e308 1e-320 1e20 {0} {1/0} {time} {temper} {v(1)} '' m=2 temp=-300 params: .ends"
EDGES += ' filesource d_source file=kept.txt "kept.txt" >kept.txt'
RUN_ONE_IN = 20


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Half of the changes swap whole words, which gets further into the reader than changed bytes do."""
    choose = random.Random(seed)
    if choose.random() < 0.5:
        return atheris.Mutate(data, most)
    words = re.findall(rb"[\w.]+\(?|.", data, re.DOTALL) or [b""]
    place = choose.choice([k for k, word in enumerate(words) if word != b" "] or [0])
    others = FUNCTIONS if words[place].endswith(b"(") else EDGES.split()
    words[place] = choose.choice([choose.choice(words), choose.choice(others).encode()])
    return b"".join(words)[:most]


def read(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    choice = zlib.crc32(data)
    try:
        study = read_deck(path, ("", "ltpsa")[choice % 2], (39, 46)[choice // 2 % 2])
    except InputError as error:
        assert error.file is not None, f"the error names no file: {error}"
        return
    if study.benches and choice // 4 % RUN_ONE_IN == 0:
        before = _files(path.parent)
        with contextlib.suppress(SpicebridgeError):
            NgspiceEngine(time_limit=1, options="").run(study.benches[0].circuit, study.benches[0].analysis)
        assert _files(path.parent) == before, "a deck changed a file"


def _files(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (corpus := folder / "corpus").mkdir()
        (folder / "kept.txt").write_text("precious")
        os.environ["HOME"] = name
        library = f"t\n{library_text([load_card('si_nmos')])}v1 a 0 1\nx1 a a 0 0 si_nmos m=2\n"
        for k, text in enumerate((*SEEDS, library, *(path.read_text() for path in EXAMPLES.glob("*.cir")))):
            (corpus / str(k)).write_text(text)
        arguments = [
            sys.argv[0],
            "-timeout=30",
            "-max_len=4000",
            "-rss_limit_mb=1500",
            *sys.argv[1:],
            str(corpus),
        ]
        atheris.Setup(arguments, lambda data: read(folder / "deck.cir", data), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
