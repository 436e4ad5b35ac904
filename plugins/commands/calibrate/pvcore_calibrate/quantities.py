"""The names of what a calibration compares with the measurements."""

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
SYMBOLS = dict(zip((*KEY_POINTS, "current"), ("Isc", "Voc", "Imp", "Vmp", "Pmp", "current")))
COEFFICIENT_UNITS = {"alpha_sc": "A/K", "beta_voc": "V/K", "gamma_pmp": "%/K"}
