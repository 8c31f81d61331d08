//! How evenly the columns fall on the ranks.

use super::Mesh;

/// Below this share of the ranks' time at work, a job is told of better counts.
const GOOD_ENOUGH: f64 = 0.85;

impl Mesh {
    /// A warning if many ranks would wait for a few, with rank counts that suit the mesh better.
    /// Ranks own whole columns of the coarsest mesh, which may not divide evenly among them.
    pub fn imbalance(&self) -> Option<String> {
        advice(self.hierarchy().last()?.columns(), self.context().ranks())
    }
}

fn advice(blocks: usize, ranks: usize) -> Option<String> {
    let most = blocks.div_ceil(ranks);
    let balance = blocks as f64 / (most * ranks) as f64;
    let faster = match most {
        1 => "; fewer multigrid levels would give work to more".into(),
        _ => format!(", and {} would be faster", blocks.div_ceil(most - 1)),
    };
    (balance < GOOD_ENOUGH).then(|| {
        format!(
            "the load balance is {:.0}%, since {ranks} ranks share the {blocks} columns of the coarsest mesh: {} ranks would be as fast{faster}",
            100.0 * balance,
            blocks.div_ceil(most)
        )
    })
}

#[cfg(test)]
mod tests {
    use super::advice;

    #[test]
    fn c384_on_12800_ranks_is_told_of_better_counts() {
        let warning = advice(6 * 48 * 48, 12_800).unwrap();
        assert!(
            ["54%", "6912 ranks", "13824 would"].iter().all(|it| warning.contains(it)),
            "{warning}"
        );
        assert!(advice(6, 8).unwrap().contains("6 ranks would be as fast; fewer multigrid levels"));
        assert_eq!(
            [advice(13_824, 13_824), advice(13_824, 1000), advice(6, 1)],
            [None, None, None]
        );
    }
}
