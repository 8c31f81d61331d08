//! Vertical grids from files: a plain list of heights, or the Unified Model's `vert_levs` namelist.

use super::text::number;
use pilaster::{Error, Levels, MAX_LAYERS, Result, require};

/// The levels in a file's text. Comments start with `#` or `!`.
pub(crate) fn parse(text: &str) -> Result<Levels> {
    let lines: Vec<_> = text
        .lines()
        .map(|line| line.split(['#', '!']).next().unwrap_or_default().trim().to_ascii_lowercase())
        .collect();
    if lines.iter().any(|line| line.starts_with(['&', '$'])) {
        namelist(&lines.join(" "))
    } else {
        list(&lines)
    }
}

/// Heights in metres, upwards, with or without the ground's 0.
fn list(lines: &[String]) -> Result<Levels> {
    let (mut heights, mut titled) = (Vec::new(), false);
    let filled =
        || (1..).zip(lines).filter(|(_, line)| line.contains(|c: char| c.is_alphanumeric()));
    for (index, line) in filled() {
        let words: Vec<_> = line
            .split([' ', '\t', ',', ';'])
            .map(|word| word.trim_matches('"'))
            .filter(|word| !word.is_empty())
            .collect();
        if heights.is_empty()
            && !titled
            && words.iter().all(|word| {
                word.starts_with(|c: char| !c.is_ascii_digit() && !"+-.".contains(c))
                    && word.parse::<f64>().is_err()
            })
        {
            require!(
                !words.iter().any(|word| word
                    .trim_matches(['(', ')', '[', ']'])
                    .rsplit('_')
                    .next()
                    == Some("km")),
                "line {index}: heights must be in metres"
            );
            titled = true;
            continue;
        }
        // Read as two heights, 1,500 or 12,5 would be a silent misread.
        let joined = line.as_bytes().windows(3).any(|three| {
            three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit()
        });
        require!(
            !joined || filled().count() == 1 + usize::from(titled) && !line.contains([' ', ';']),
            "line {index}: \"{line}\" could be one number or several: write decimals with a point, and put a space after each comma"
        );
        for word in words {
            heights.push(number(word).map_err(|error| error.about(format_args!("line {index}")))?);
        }
    }
    require!(!heights.is_empty(), "it holds no heights");
    if heights[0] > 0.0 {
        heights.insert(0, 0.0);
    }
    Levels::new(heights)
}

/// `eta_theta` times `z_top_of_model`. Over flat ground the other entries have no effect.
fn namelist(text: &str) -> Result<Levels> {
    let start = text
        .find("&vertlevs")
        .or(text.find("$vertlevs"))
        .ok_or_else(|| Error::input("it has no namelist &VERTLEVS"))?;
    let (body, _) = text[start + 9..]
        .split_once(['/', '&', '$'])
        .ok_or_else(|| Error::input("its namelist is cut off: it does not end with /"))?;
    let spaced = body.replace('=', " = ").replace(',', " , ");
    let words: Vec<_> = spaced.split_whitespace().collect();
    let values = |key: &str| -> Result<Vec<f64>> {
        let is_key = |at: usize| words.get(at + 1) == Some(&"=");
        let mut starts =
            (0..words.len()).filter(|&at| is_key(at) && words[at].split('(').next() == Some(key));
        let first =
            starts.next().ok_or_else(|| Error::Input(format!("its namelist has no {key}")))?;
        require!(
            starts.next().is_none(),
            "its namelist sets {key} more than once: give it as one list"
        );
        let (mut values, mut has_null) = (Vec::new(), false);
        for at in (first + 2..words.len()).take_while(|&at| !is_key(at)) {
            if words[at] == "," {
                has_null |= [",", "="].contains(&words[at - 1]);
                continue;
            }
            let (count, value) = words[at].split_once('*').unwrap_or(("1", words[at]));
            require!(
                !has_null && !value.is_empty(),
                "entry {} of its {key} (counted from 1) is null: give it a value, or remove the extra comma",
                values.len() + 1
            );
            let count = count
                .parse()
                .ok()
                .filter(|count| values.len().saturating_add(*count) <= MAX_LAYERS + 1);
            let count = count.ok_or_else(|| Error::Input(format!("its {key} has a bad repeat count, or more than the limit of {MAX_LAYERS} layers")))?;
            values.extend(std::iter::repeat_n(
                number(value).map_err(|error| error.about(key))?,
                count,
            ));
        }
        Ok(values)
    };
    let (top, eta) = (values("z_top_of_model")?, values("eta_theta")?);
    require!(top.len() == 1, "its z_top_of_model must be one number");
    require!(
        eta.last().is_some_and(|last| (last - 1.0).abs() < 1e-6),
        "its eta_theta must rise from 0 to 1"
    );
    Levels::new(eta.iter().map(|eta| eta * top[0]).collect())
}
