//! Line plots and pictures of fields.

pub mod atlas;
pub mod chart;
mod picture;
mod profiles;
pub mod roofline;
mod ticks;

use plotters::style::FontStyle;

type Drawn = Result<(), Box<dyn std::error::Error>>;

/// Makes the built-in font the one that plots use, so that they need none from the system.
fn load_font() {
    // The font is part of the program, and a test draws with it.
    let _ =
        plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular());
}
