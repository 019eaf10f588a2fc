"""Decks of one kind of part with seeded random values. `u(a, b)` is uniform, and `g(a, b)` even in logarithm."""

import math
import random
import re

DRIVEN = "vin in 0 dc u(-1,1) ac 1 sin(0 2 1k)\n"
SWEPT = ".dc vin -2 2 0.13\n.ac dec 2 10 1meg\n.tran 2u 2m\n"
MOSFET = (
    "vd top 0 {sign*4}\nvin in 0 dc {sign*u(1.2,2.5)} ac 1 sin({sign*1.5} 1.2 20meg)\nvb b 0 {-sign*u(0,1)} ac 0.3\n"
    "rd top out g(1k,30k)\nrs s 0 g(10,300)\ncl out 0 20f\nm1 out in s b mm w=g(3u,20u) l=g(1u,4u) ad=20p as=20p\n"
    "vx x 0 {sign*u(2,4)} ac 0.5\nm2 x in 0 b mm w=g(3u,20u) l=g(1u,4u)\n"
    "vy y 0 {sign*u(0.05,0.2)} ac 0.5\nm3 0 in y b mm w=g(3u,20u) l=g(1u,4u)\n"
    ".temp u(0,100)\n.dc vin -3 3 0.11\n.ac dec 1 1k 1g\n.tran 0.1n 60n\n"
    ".model mm KIND vto={sign*u(.5,.9)} tox=g(15n,40n) uo=u(300,600) ld=u(0,.1u) cgso=2e-10 cj=3e-4 "
)
LEVEL_2 = "level=2 nsub=g(5e15,3e16) xj=u(.1u,.4u) delta=u(0,2) uexp=u(0,.2) ucrit=g(1e4,1e5) "
LEVEL_3 = "level=3 nsub=g(5e15,3e16) xj=u(.1u,.4u) delta=u(0,2) theta=u(0,.2) eta=u(0,.1) kappa=u(.1,1) "
BIPOLAR = (
    "vc top 0 {sign*5}\nvin in 0 dc {sign*1.2} ac 1 sin({sign*1.2} .3 100meg)\nrb in b 200\nre e 0 200\n"
    "rc top out 1k\nq1 out b e qq\n.dc vin -2 2 .2\n.ac dec 2 1k 10g\n.tran 20p 20n\n"
    ".model qq KIND is=g(1e-16,1e-14) bf=u(50,200) vaf=u(30,90) var=20 ikf=g(.01,.1) tf=g(.1n,1n) ptf=u(10,60) "
    "cje=1p cjc=.5p cjs=1p"
)


def mosfet(fields, kind="nmos"):
    return f".param sign={1 if kind == 'nmos' else -1}\n" + MOSFET.replace("KIND", kind) + fields


def loaded(lines):
    return f"{DRIVEN}{SWEPT}rl out 0 g(300,3k)\ncl out 0 20n\n{lines}"


def switched(lines):
    return loaded(f"vs top 0 3 ac 1\nvm in m 0\nrm m 0 1k\n{lines}")


def code_model(ports, model):
    return loaded(f"vb b 0 u(.5,1) ac .3\na1 {ports} mm\nro o out 100\nrg o 0 1k\n.model mm {model}")


def source(wave):
    return f"{wave}\nr1 in out 1k\nr2 in 0 1k\nc1 out 0 10n\n.op\n.tran 1u 2m"


#: Each has its mode and its text.
PARTS = {
    "switch": ("", switched("s1 top out in 0 k\n.model k sw vt=u(-.5,.5) ron=g(1,100) roff=g(1e5,1e8)")),
    "hysteresis": ("", switched("s1 top out in 0 k\n.model k sw vt=u(1.2,1.3) vh=u(.05,.15) ron=g(1,100)")),
    "current switch": ("", switched("w1 top out vm k\n.model k csw it=u(-.5m,.5m) ron=g(1,100) roff=1meg")),
    "vswitch": ("ltpsa", switched("s1 top out in 0 k\n.model k vswitch(von=u(1,1.5) voff=-1 ron=g(1,99))")),
    "vswitch back": ("ltpsa", switched("s1 top out in 0 k\n.model k vswitch(voff=u(1,1.5) von=-1 roff=1e5)")),
    "iswitch": ("ltpsa", switched("w1 top out vm k\n.model k iswitch(ion=u(1m,2m) ioff=-1m ron=g(1,99))")),
    "ideal diode": ("ltpsa", loaded("d1 in out k\n.model k d(ron=g(1,30) roff=1meg vfwd=u(.2,.6) vrev=1.2)")),
    "limited diode": (
        "ltpsa",
        loaded("d1 in out k\n.model k d(ron=9 roff=1e5 vfwd=.3 epsilon=u(.1,.3) ilimit=g(1m,5m))"),
    ),
    "npn excess phase": ("", ".param sign=1\n" + BIPOLAR.replace("KIND", "npn")),
    "lpnp": ("ltpsa", ".param sign=-1\n" + BIPOLAR.replace("KIND", "lpnp")),
    "level 2 plain": ("", mosfet("level=2 gamma=u(.2,.7) lambda=u(.01,.05)")),
    "level 2": ("", mosfet(LEVEL_2, "pmos")),
    "level 2 vmax": ("", mosfet(LEVEL_2 + "vmax=g(4e4,1e5) neff=u(1,4) nfs=g(1e10,1e12)")),
    "level 2 weak": ("", mosfet(LEVEL_2 + "vmax=5e4 nfs=g(1e11,1e12)").replace("u(1.2,2.5)", "u(.5,.8)")),
    "level 3": ("", mosfet(LEVEL_3 + "wd=.1u", "pmos")),
    "level 3 vmax": ("", mosfet(LEVEL_3 + "vmax=g(5e4,2e5) nfs=g(1e10,1e12)")),
    "table": (
        "",
        loaded("g1 0 out table {v(in)} = (-1.5,-1m) (u(-.9,0),u(0,1m)) (u(.1,.9),2m) (1.5,u(2m,3m))"),
    ),
    "laplace": (
        "",
        loaded("e1 o 0 laplace {v(in)} = {(1+s/g(1e4,1e5))/(1+s/g(1e3,1e4)+(s/1e4)**2)}\nr1 o out 1k"),
    ),
    "pspice expressions": (
        "ltpsa",
        loaded(
            "g1 0 out value={1m*limit(u(1,3)*v(in),1,-1)+if(v(in)>1.5 & ~(temp<0),1m,0)+1m*pwrs(v(in)+3,u(1.2,2))"
            "+1e-12*exp(9*v(in))+vt*1m*v(in)**3+1m*uplim(v(in),1,u(.1,.5))+1m*dnlim(v(in),-1,.3)}\n.temp u(0,90)"
        ),
    ),
    "models of r, c and l": (
        "",
        loaded(
            "r1 in a rm l=g(5u,50u) w=2u\nr2 a b rt g(100,1k)\nl1 b out lm\nc1 a 0 cm l=g(1m,2m) w=1m\n"
            "c2 b 0 g(10n,99n) cm\n.temp u(50,120)\n.model rm r rsh=u(20,99) narrow=.1u tc1=u(0,3m) tnom=20\n"
            ".model rt res(tce=u(.1,.5))\n.model cm c cj=u(.01,.05) cjsw=1u tc2=1e-5\n.model lm l ind=g(1m,9m) tc1=1m"
        ),
    ),
    "varying c and l": (
        "",
        loaded("r1 in a 300\nc1 a 0 c='g(50n,200n)*(2+tanh(v(a)))'\nl1 a out l='g(10m,50m)*(1+v(a)**2)'"),
    ),
    "gain": ("", code_model("%vd(in b) %id(o 0)", "gain(gain=u(1m,5m) in_offset=u(0,1) out_offset=1m)")),
    "summer": ("", code_model("[in b] o", "summer(in_gain=[u(1,2) -1] in_offset=[.1 u(0,1)] out_gain=2)")),
    "mult": ("", code_model("[in b] %vd(o b)", "mult(out_gain=u(1,2) out_offset=u(0,1))")),
    "divide": (
        "",
        code_model("b in o", "divide(den_offset=u(2,2.2) den_lower_limit=.5 den_domain=.2 num_gain=2)"),
    ),
    "limit": (
        "",
        code_model("in o", "limit(gain=u(1,2) out_lower_limit=-1 out_upper_limit=2 limit_range=.3)"),
    ),
    "pwl": ("", code_model("in o", "pwl(x_array=[-1 u(-.5,.5) 1] y_array=[0 u(1,2) -1] input_domain=.2)")),
    "potentiometer": ("", code_model("in o b", "potentiometer(r=g(1k,9k) position=u(.1,.9))")),
    "aswitch": ("", code_model("in (b o)", "aswitch(cntl_on=2.5 cntl_off=-2.5 r_on=g(9,99) r_off=1e5)")),
    "line": (
        "",
        "vin in 0 dc 1 ac 1 pulse(0 1 1n .5n .5n 4n 30n)\nrs in a g(10,200)\nt1 a 0 out 0 z0=u(40,90) td=u(2n,5n)\n"
        "rl out 0 g(20,500)\ncl out 0 5p\n.dc vin 0 1 .5\n.ac dec 3 1meg 3g\n.tran 10p 30n",
    ),
    "counted pulses": ("", source("v1 in 0 dc 0 pulse( 0 u(1,3) 50u 20u 20u u(50u,99u) 300u 3 ) ac 1")),
    "sffm": ("", source("v1 in 0 sffm( u(0,1) 1 g(4k,8k) u(1,3) 1k )")),
    "am": ("", source("i1 in 0 am( 1m u(1m,2m) 1k 5k 100u )")),
    "repeating current": ("", source("i1 0 in pwl( 0 0 u(.1m,.3m) 1m .5m 0 ) r=0 td=.1m")),
}
_DRAW = re.compile(r"(?<![\w.])([ug])\((-?[\d.][\w.-]*),(-?[\d.][\w.-]*)\)")


def drawn(text, seed):
    from spicebridge.units import spice_number

    generator = random.Random(seed)

    def draw(match):
        low, high = spice_number(match[2]), spice_number(match[3])
        if match[1] == "u":
            return f"{generator.uniform(low, high):.5g}"
        return f"{math.exp(generator.uniform(math.log(low), math.log(high))):.5g}"

    return _DRAW.sub(draw, text)
