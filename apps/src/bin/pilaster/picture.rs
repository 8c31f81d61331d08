//! Pictures of fields, as PNG files.

/// Makes the built-in font the one that plots use, so that they need none from the system.
pub fn load_font() {
    // The font is part of the program, and a test draws with it.
    let _ = plotters::style::register_font(
        "sans-serif",
        plotters::style::FontStyle::Normal,
        dejavu::sans::regular(),
    );
}
