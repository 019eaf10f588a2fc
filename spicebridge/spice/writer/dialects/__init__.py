"""Libraries for other simulators, written from the same equations as ngspice's."""
