//! The true odds of production code: a client with a retry budget, against a flaky backend.
//!
//! `mod production` knows nothing of pcfg. The model only supplies its failures.

use pcfg::ratio;

mod production {
    /// Allows retries only while they stay a small share of the successes.
    #[derive(Clone, PartialEq, Eq, Hash)]
    pub struct Client {
        tokens: u32,
        most_tokens: u32,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Failure {
        Backend,
        OutOfBudget,
    }

    impl Client {
        const RETRY_COST: u32 = 5;
        const MOST_TRIES: usize = 3;

        pub fn new(most_tokens: u32) -> Self {
            Self { tokens: most_tokens, most_tokens }
        }

        pub fn call(&mut self, mut send: impl FnMut() -> bool) -> Result<(), Failure> {
            for attempt in 0..Self::MOST_TRIES {
                if attempt > 0 {
                    self.tokens =
                        self.tokens.checked_sub(Self::RETRY_COST).ok_or(Failure::OutOfBudget)?;
                }
                if send() {
                    self.tokens = self.most_tokens.min(self.tokens + 1);
                    return Ok(());
                }
            }
            Err(Failure::Backend)
        }
    }
}

#[pcfg::model]
fn failed_requests(tokens: u32, loss: f64, requests: usize) -> usize {
    let mut client = production::Client::new(tokens);
    (0..requests).filter(|_| client.call(|| !flip(loss)).is_err()).count()
}

fn main() -> Result<(), pcfg::Error> {
    println!("tokens  failures in 50  none fails");
    for tokens in [0, 10, 25, 50, 500] {
        let failures = failed_requests(tokens, 0.2, 50).float().posterior()?;
        println!("{tokens:>6}  {:>14.3}  {:>10.4}", failures.mean(), failures.probability(0));
    }
    // With no budget a request has one try, and with an ample one it has three.
    assert_eq!(failed_requests(0, 0.2, 50).exact().expectation()?, ratio(50, 5));
    assert_eq!(failed_requests(500, 0.2, 50).exact().expectation()?, ratio(50, 125));
    Ok(())
}

#[test]
fn the_answers_hold() -> Result<(), pcfg::Error> {
    main()
}
