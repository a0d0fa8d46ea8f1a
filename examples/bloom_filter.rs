//! Sizes a Bloom filter by its true rate of false positives, which the textbook formula understates.
//!
//! The model is the filter as one would simulate it. No bit's position matters, so pcfg keeps only
//! how many are set.

#[pcfg::model]
fn false_positive(bits: usize, items: usize, hashes: usize) -> bool {
    let mut filter = vec![false; bits];
    for _ in 0..items * hashes {
        filter[uniform(0..bits)] = true;
    }
    (0..hashes).all(|_| filter[uniform(0..bits)])
}

/// Treats the bits as independent, which they are not.
fn textbook(bits: usize, items: usize, hashes: usize) -> f64 {
    let unset = (1.0 - 1.0 / bits as f64).powi((items * hashes) as i32);
    (1.0 - unset).powi(hashes as i32)
}

fn main() -> Result<(), pcfg::Error> {
    let (items, target) = (12, 0.01);
    println!("{items} items, at most {target} false positives\nbytes  hashes  true rate  textbook");
    for bits in (96..).step_by(8) {
        let mut best = (1.0, 0);
        for hashes in 4..=8 {
            let rate = false_positive(bits, items, hashes).float().probability(true)?;
            assert!(rate > textbook(bits, items, hashes));
            if rate < best.0 {
                best = (rate, hashes);
            }
        }
        let (rate, hashes) = best;
        let guess = textbook(bits, items, hashes);
        println!("{:>5}  {hashes:>6}  {rate:>9.5}  {guess:>8.5}", bits / 8);
        if rate <= target {
            break;
        }
    }
    // One item's two hashes set one bit of two, or both, with equal chances.
    assert_eq!(false_positive(2, 1, 2).exact().probability(true)?, pcfg::ratio(5, 8));
    Ok(())
}

#[test]
fn the_answers_hold() -> Result<(), pcfg::Error> {
    main()
}
