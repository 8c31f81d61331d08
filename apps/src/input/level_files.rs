//! Vertical grids from files: a plain list of heights, or the Unified Model's `vert_levs` namelist.

use super::text::number;
use pilaster::{Error, Levels, MAX_LAYERS, Result, require, units};

/// The words by which a table's header names its heights.
const HEIGHTS: [&str; 4] = ["height", "heights", "altitude", "z"];

/// Those by which a header names something else.
const OTHERS: [&str; 6] = ["pressure", "p", "dz", "thickness", "eta", "sigma"];

/// The levels in a file's text. Comments start with `#` or `!`.
pub(crate) fn parse(text: &str) -> Result<Levels> {
    let lines: Vec<_> = text
        .lines()
        .map(|line| line.split(['#', '!']).next().unwrap_or_default().trim().to_ascii_lowercase())
        .collect();
    if lines.iter().any(|line| line.starts_with(['&', '$'])) {
        namelist(&lines.join(" "))
    } else {
        let (levels, text) = (list(&lines)?, text.to_lowercase());
        require!(
            levels.top() > 300.0 || !["km", "kft", "kilomet"].iter().any(|it| text.contains(it)),
            "it speaks of kilometres, and ends at {}: heights must be in metres",
            levels.top()
        );
        Ok(levels)
    }
}

fn words(line: &str) -> Vec<&str> {
    let words = line.split([' ', '\t', ',', ';']).map(|word| word.trim_matches('"'));
    words.filter(|word| !word.is_empty()).collect()
}

/// Whether a word is a number, or stands for one that is missing.
fn is_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
        || word.parse::<f64>().is_ok()
        || ["na", "n/a", "null"].contains(&word)
}

/// The cells of a row of a table, if its header has this separator, or else its words.
fn cells(line: &str, separator: Option<char>) -> Vec<&str> {
    match separator {
        Some(separator) => line.split(separator).map(|it| it.trim().trim_matches('"')).collect(),
        // A unit in brackets stays with the word before it.
        None => {
            let follows_space = |at: usize| line[..at].ends_with(char::is_whitespace);
            let starts = line.match_indices(|it: char| !it.is_whitespace() && !"([".contains(it));
            let starts = starts.map(|it| it.0).filter(|&at| at == 0 || follows_space(at));
            let starts = Vec::from_iter(starts.chain([line.len()]));
            starts.windows(2).map(|it| line[it[0]..it[1]].trim()).collect()
        }
    }
}

fn parts(title: &str) -> impl Iterator<Item = &str> {
    title.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty())
}

/// Takes the header off some numbered lines, and of a table keeps only the column of heights.
fn body<'a>(lines: &[(usize, &'a str)]) -> Result<Vec<(usize, &'a str)>> {
    let start =
        lines.iter().take_while(|it| !words(it.1).first().is_some_and(|it| is_number(it))).count();
    let is_header = |it: &&(usize, &str)| !words(it.1).into_iter().any(is_number);
    let Some(&(index, header)) = lines[..start].last().filter(is_header) else {
        return Ok(lines.to_vec());
    };
    let separator = [';', '\t', ','].into_iter().find(|&it| header.contains(it));
    let (titles, rows) = (cells(header, separator), &lines[start..]);
    let is_height = |at: &usize| parts(titles[*at]).any(|it| HEIGHTS.contains(&it));
    let named = Vec::from_iter((0..titles.len()).filter(is_height));
    let is_table =
        titles.len() > 1 && rows.iter().all(|it| cells(it.1, separator).len() == titles.len());
    require!(
        !is_table || named.len() < 2,
        "line {index} names several columns of heights: keep one"
    );
    let column = named.first().copied().filter(|_| is_table);
    let is_other_unit = |word: &str| {
        units::factor(word, "m").is_some_and(|it| it != 1.0) || units::factor(word, "Pa").is_some()
    };
    let title = column.map_or(header, |it| titles[it]);
    require!(!parts(title).any(is_other_unit), "line {index}: heights must be in metres");
    require!(
        !named.is_empty() || !parts(title).any(|it| OTHERS.contains(&it)),
        "line {index}: it must list heights, and not \"{title}\""
    );
    Ok(match column {
        Some(column) => {
            rows.iter().map(|&(index, row)| (index, cells(row, separator)[column])).collect()
        }
        // Only a header that names the heights shows that the lines above it are not faulty values.
        None if named.is_empty() => lines[1..].to_vec(),
        None => rows.to_vec(),
    })
}

/// Heights in metres, upwards, with or without the ground's 0.
fn list(lines: &[String]) -> Result<Levels> {
    let filled = (1..).zip(lines).filter(|(_, line)| line.contains(|c: char| c.is_alphanumeric()));
    let (rows, mut heights) =
        (body(&Vec::from_iter(filled.map(|(index, line)| (index, &**line))))?, Vec::new());
    for &(index, line) in &rows {
        require!(!line.is_empty(), "line {index} has no height");
        // Read as two heights, 1,500 or 12,5 would be a silent misread.
        let joined = line.as_bytes().windows(3).any(|three| {
            three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit()
        });
        require!(
            !joined || rows.len() == 1 && !line.contains([' ', ';']),
            "line {index}: \"{line}\" could be one number or several: write decimals with a point, and put a space after each comma"
        );
        for word in words(line) {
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
