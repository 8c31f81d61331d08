//! Units as people write them.

use pilaster::units::factor;

#[test]
fn every_spelling_gives_its_factor() {
    let degree = std::f64::consts::PI / 180.0;
    for (ours, expected, spellings) in [
        (
            "m s-1",
            1.0,
            "m/s|M/S|m.s-1|m s**-1|m s^-1|m s^{-1}|ms-1|m s⁻¹|m/sec|meter second-1|meters/second|metres per second|m_per_s",
        ),
        ("m s-1", 1.0 / 3.6, "km/h|km hr-1|kilometers per hour"),
        ("m s-1", 1852.0 / 3600.0, "knots|kt"),
        ("m s-1", 0.01, "cm/s|cms-1|1e-2 m/s|0.01 m s-1|10^-2 m s-1"),
        ("K", 1.0, "k|Kelvin|degK|deg_K|degree_K|degrees_K|degrees Kelvin|°K"),
        ("kg m-3", 1.0, "kg/m3|kg/m^3|kgm-3|kilogram meter-3|kg m**-3|kg/m³|kg/(m m2)"),
        ("m2 s-2", 1.0, "m2/s2|m**2 s**-2|m+2 s-2|m2s-2|m²/s²|J/kg|Jkg-1|(m/s)^2|m^2/s/s"),
        (
            "m",
            1.0,
            "m|Meters|metre|gpm|geopotential metres|m above sea level|m a.s.l.|masl|[m]|m (above sea level)|meters_above_sea_level|10 dm| m ",
        ),
        ("m", 0.3048, "ft|feet|Foot"),
        ("Pa", 100.0, "hPa|mb|millibars"),
        ("1", 1.0, "|1|-|none|dimensionless|kg kg-1|kg/kg"),
        (
            "rad",
            degree,
            "degrees|deg|degrees_east|degree_E|degreesN|Degrees North|°E|decimal degrees",
        ),
        ("rad", -degree, "degrees_west|degree_S"),
    ] {
        for theirs in spellings.split('|') {
            let found = factor(theirs, ours).unwrap_or_else(|| panic!("{theirs} is not {ours}"));
            assert!((found / expected - 1.0).abs() < 1e-15, "{theirs}: {found}");
        }
    }
}

#[test]
fn what_no_factor_converts_is_not_guessed() {
    let deep = "(".repeat(100_000);
    for (ours, spellings) in [
        ("K", "degC|C|celsius|°F|degrees|K @ 273.15|mK|K s-1|"),
        ("m", "m2|ms|0 m|m^|(m|m)|m/|nm|Pa|degrees|1e999 m|m999|m below sea level"),
        ("m s-1", "m|m s|Pa s-1|m s-2"),
        ("rad", "degC|degree days|m"),
        ("1", &format!("{deep}|((((m127)127)127)127)127|days since 2000-01-01")),
    ] {
        spellings.split('|').for_each(|theirs| assert_eq!(factor(theirs, ours), None, "{theirs}"));
    }
}
