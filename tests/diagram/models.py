"""Models whose diagrams must be clean: text, data set and options."""

HOLZINGER = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9\n"
DEMOCRACY = """
ind60 =~ x1 + x2 + x3
dem60 =~ y1 + y2 + y3 + y4
dem65 =~ y5 + y6 + y7 + y8
dem60 ~ ind60
dem65 ~ ind60 + dem60
y1 ~~ y5; y2 ~~ y4 + y6; y3 ~~ y7; y4 ~~ y8; y6 ~~ y8
"""
GROWTH = "i =~ 1*t1 + 1*t2 + 1*t3 + 1*t4\ns =~ 0*t1 + 1*t2 + 2*t3 + 3*t4\n"
TRAITS = {"agreeable": "A", "conscientious": "C", "extraverted": "E", "neurotic": "N", "open": "O"}
BFI = "\n".join(f"{name} =~ " + " + ".join(f"{letter}{k}" for k in range(1, 6)) for name, letter in TRAITS.items())
NINE = " + ".join(f"x{k}" for k in range(1, 10))

PAPER = {
    "holzinger": (HOLZINGER, {}),
    "democracy": (DEMOCRACY, {}),
    "growth": (GROWTH, {"preset": "growth"}),
    "covariates": (GROWTH + "i + s ~ x1 + x2\nt1 ~ c1; t2 ~ c2; t3 ~ c3; t4 ~ c4", {"preset": "growth"}),
    "bifactor": (f"{HOLZINGER}g =~ {NINE}", {"orthogonal": True, "std_lv": True}),
    "bfi": (BFI, {}),
}
OTHERS = {
    "second order": (HOLZINGER + "g =~ visual + textual + speed", {}),
    "mimic": (HOLZINGER + "visual + textual + speed ~ sex + ageyr\nx3 ~ sex", {}),
    "mediation": ("m ~ a*x\ny ~ b*m + c*x", {}),
    "parallel": ("m1 + m2 ~ x + z\ny ~ m1 + m2 + x + z\nm1 ~~ m2", {}),
    "serial": ("m1 ~ x\nm2 ~ x + m1\ny ~ x + m1 + m2", {}),
    "feedback": ("y1 ~ y2 + x1\ny2 ~ y1 + x2\ny1 ~~ y2", {}),
    "panel": ("x2 + y2 ~ x1 + y1\nx3 + y3 ~ x2 + y2\nx1 ~~ y1; x2 ~~ y2", {}),
    "cross-loadings": (HOLZINGER + "visual =~ x9\nx1 ~~ x7", {}),
    "outcomes": (HOLZINGER + "grade ~ visual + textual + speed + age", {}),
    "structural": (
        "".join(f"{f} =~ {f}1 + {f}2 + {f}3\n" for f in "abcde") + "c ~ a + b\nd ~ c + a\ne ~ d + c + b",
        {},
    ),
    "long names": (
        "satisfaction_with_life =~ life_is_close_to_ideal + conditions_are_excellent + `I am satisfied with my life "
        "as a whole`\nWORKLOAD =~ hours + deadlines + interruptions\nsatisfaction_with_life ~ WORKLOAD + income",
        {},
    ),
    "saturated": ("f1 + f2 =~ x1 + x2 + x3 + x4 + x5 + x6", {"std_lv": True}),
}
