//! Models built to go wrong: order of evaluation, borrows, moves, shadowing, and exact floats.
#![allow(unused, clippy::all)]

use crate::oracle::against_rust;
use std::collections::*;

#[derive(Clone, PartialEq, Eq, Hash, Default, Debug)]

struct Lru {
    keys: VecDeque<u8>,
    hits: u32,
}

impl Lru {
    fn get(&mut self, k: u8) -> bool {
        let p = self.keys.iter().position(|&x| x == k);
        if let Some(p) = p {
            self.keys.remove(p);
            self.hits += 1;
        }
        self.keys.push_front(k);
        self.keys.truncate(2);
        p.is_some()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug, pcfg::Outcome)]

enum St {
    Idle,
    Wait(u8),
    Done { tries: u8 },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]

struct P {
    x: i32,
    y: i32,
}

#[derive(Clone, Copy, Debug)]

struct Job {
    pri: u8,
    id: u8,
}

fn bump(x: &mut i32) -> i32 {
    *x += 1;
    *x
}

#[pcfg::model]
fn die(n: u32) -> u32 {
    uniform(1..=n)
}

#[pcfg::model]
fn high() -> u32 {
    let d = die(6).sample();
    observe(d > 4);
    d
}

#[pcfg::model]
fn mix() -> bool {
    if flip(0.5) {
        high().sample();
        true
    } else {
        false
    }
}

#[test]
fn sampled() {
    assert_eq!(mix().exact().posterior().unwrap().probability(true).to_string(), "1/4");
    let e = mix().simulate(20000, 1).unwrap().probability(true);
    assert!((e.value() - 0.25).abs() < 4.0 * e.std_error());
}

#[derive(Clone, PartialEq, Eq, Hash, Default, Debug)]

struct Ctr(i32);

impl Ctr {
    fn clamp(&mut self, hi: i32) {
        self.0 = self.0.min(hi)
    }
    fn expect(&mut self, k: i32) -> bool {
        self.0 += k;
        true
    }
    fn contains(&mut self, k: i32) -> bool {
        self.0 += 1;
        k > 0
    }
    fn peek(&mut self) -> i32 {
        self.0 += 1;
        self.0
    }
}

impl std::ops::AddAssign<i32> for Ctr {
    fn add_assign(&mut self, k: i32) {
        self.0 += k
    }
}

fn pt(p: pcfg::Program<bool>) -> String {
    p.exact().posterior().unwrap().probability(true).to_string()
}

#[pcfg::model]
fn fe1() -> bool {
    let x = uniform([0.1, 0.5]);
    x + 0.2 == 0.3
}

#[pcfg::model]
fn fe2() -> bool {
    let x = uniform([0.1, 0.5]);
    [0.2].iter().any(|y| x + y == 0.3)
}

#[pcfg::model]
fn fe3() -> bool {
    let mut v: Vec<f64> = vec![];
    v.push(uniform([0.1, 0.5]) + 0.2);
    v[0] == 0.3
}

#[pcfg::model]
fn fe4() -> bool {
    let x = uniform([0.1, 0.5]);
    let o = Some(x + 0.2);
    o == Some(0.3)
}

#[pcfg::model]
fn fe6() -> bool {
    let mut m: HashMap<u8, f64> = HashMap::from([(0, 0.2)]);
    *m.get_mut(&0).unwrap() += uniform([0.1, 0.5]);
    m[&0] == 0.3
}

#[pcfg::model]
fn fe7() -> bool {
    let x = uniform([0.1, 0.5]);
    match Some(0.2) {
        Some(y) => x + y == 0.3,
        None => false,
    }
}

#[pcfg::model]
fn fe8() -> bool {
    let x = uniform([0.1, 0.5]);
    let mut t = x;
    for y in [0.2] {
        t += y;
    }
    t == 0.3
}

#[test]
fn float_exact() {
    assert_eq!([fe1(), fe2(), fe3(), fe4(), fe6(), fe7(), fe8()].map(pt), ["1/2"; 7]);
}

#[pcfg::model]
fn fe9() -> bool {
    fn add(a: f64) -> f64 {
        flip(0.5);
        a + 0.2
    }
    let x = uniform([0.1, 0.5]);
    add(x) == 0.3
}

#[pcfg::model]
fn fe10() -> bool {
    let x = uniform([0.1, 0.5]);
    let y = x + 0.2;
    let mut v = vec![];
    v.push(y);
    v[0] == 0.3
}

#[pcfg::model]
fn fe11() -> bool {
    let x = uniform([0.1, 0.5]);
    let f = |a: f64| a + 0.2;
    f(x) == 0.3
}

#[test]
fn float_exact2() {
    assert_eq!([fe9(), fe10(), fe11()].map(pt), ["1/2"; 3]);
}

against_rust! {
    fn lru() -> u32 {
        let mut c = Lru::default();
        for _ in 0..5 {
            c.get(categorical([3, 2, 1]) as u8);
        }
        c.hits
    }

    fn protocol() -> St {
        let mut s = St::Idle;
        for _ in 0..5 {
            s = match s {
                St::Idle if flip(0.5) => St::Wait(0),
                St::Wait(n) if flip(0.3) => St::Done { tries: n },
                St::Wait(n @ 0..=1) => St::Wait(n + 1),
                St::Wait(_) => St::Idle,
                o => o,
            };
        }
        s
    }

    fn election() -> (char, u32) {
        let mut m: HashMap<char, u32> = HashMap::new();
        for _ in 0..4 {
            *m.entry(uniform('a'..='c')).or_default() += uniform(1..=2u32);
        }
        m.into_iter().max_by_key(|&(c, n)| (n, c)).unwrap()
    }

    fn cards() -> usize {
        let mut d: Vec<u8> = vec![1, 1, 2, 2, 3];
        shuffle(&mut d[1..]);
        d.windows(2).filter(|w| w[0] == w[1] && flip(0.9)).count()
    }

    fn queue() -> (usize, u32) {
        let mut q = VecDeque::from([0u32]);
        let mut n = 0;
        while let Some(d) = q.pop_front() {
            n += 1;
            if d < 2 {
                for _ in 0..uniform(0..3) {
                    q.push_back(d + 1);
                }
            }
            if n == 4 {
                break;
            }
        }
        (q.len(), n)
    }

    fn order1() -> (i32, i32, i32) {
        let mut x = 1;
        let a = x + {
            x += uniform(1..3);
            x
        } * x;
        (
            x,
            {
                x = uniform(5..7);
                a
            },
            x,
        )
    }

    fn order2() -> [i32; 3] {
        let mut v = [0; 3];
        let mut i = 0;
        v[i] += {
            i = uniform(1..3usize);
            5
        };
        v[{
            i -= 1;
            i
        }] = i as i32 + uniform(0..2);
        v
    }

    fn order3() -> (i32, i32) {
        let mut x = 0;
        let p = P { y: bump(&mut x), x: uniform(0..2) + bump(&mut x) };
        (p.x, p.y)
    }

    fn order4() -> (i32, i32) {
        let mut p = P { x: 1, y: 2 };
        let q = P {
            x: {
                p.y = uniform(3..5);
                0
            },
            ..p
        };
        (p.x, p.y) = (p.y, p.x + uniform(0..2));
        (q.y * 10 + p.x, p.y)
    }

    fn move_snapshot() -> i32 {
        let mut n = 1;
        let f = move |k: i32| k + n + uniform(0..2);
        n = 10;
        f(n)
    }

    fn shadow_closure() -> i32 {
        let n = uniform(1..3);
        let f = || n + uniform(0..2);
        let n = 100;
        f() + n
    }

    fn lazy_chain() -> (Vec<i32>, i32) {
        let mut calls = 0;
        let v = (0..5)
            .map(|i| {
                calls += 1;
                i + uniform(0..2)
            })
            .take_while(|&x| x < 3)
            .take(2)
            .collect::<Vec<_>>();
        (v, calls)
    }

    fn lazy_zip() -> (usize, i32) {
        let mut calls = 0;
        let n = (0..4)
            .filter(|_| {
                calls += 1;
                flip(0.5)
            })
            .zip(0..2)
            .count();
        (n, calls)
    }

    fn lazy_rev() -> Vec<i32> {
        let mut s = 0;
        (1..4)
            .map(|i| {
                s += i * uniform(1..3);
                s
            })
            .rev()
            .collect()
    }

    fn lazy_skip() -> (i32, i32) {
        let mut c = 0;
        let t: i32 = (0..5)
            .map(|i| {
                c += 1;
                i * uniform(0..2)
            })
            .skip(1)
            .step_by(2)
            .sum();
        (t, c)
    }

    fn bound_changes() -> i32 {
        let mut n = 3;
        let mut c = 0;
        for mut i in 0..n {
            if flip(0.5) {
                n += 1;
                i += 1;
            }
            c += i;
        }
        c * 10 + n
    }

    fn array_copy_loop() -> [i32; 3] {
        let mut a = [1, 2, 3];
        for (i, x) in a.into_iter().enumerate() {
            if flip(0.5) {
                a[(i + 1) % 3] += x;
            }
        }
        a
    }

    fn borrow_index() -> Vec<i32> {
        let mut v = vec![0, 0, 0];
        let mut i = uniform(0..2usize);
        let s = &mut v[i];
        i += 1;
        *s += uniform(1..3);
        v[i] += 10;
        v
    }

    fn borrow_pointed_elsewhere() -> [i32; 2] {
        let (mut pair, is_second) = ([1, 2], flip(0.5));
        let mut chosen = &mut pair[0];
        if is_second {
            chosen = &mut pair[1];
        }
        *chosen += 4;
        let mut rest = pair.iter_mut();
        *rest.next().unwrap() *= 2;
        *rest.next().unwrap() *= 3;
        pair
    }

    fn borrow_choice() -> (i32, i32) {
        let (mut a, mut b) = (0, 0);
        for _ in 0..2 {
            let r = if flip(0.3) { &mut a } else { &mut b };
            *r += uniform(1..3);
        }
        (a, b)
    }

    fn borrow_option() -> Option<i32> {
        let mut o = Some(1);
        for _ in 0..3 {
            match &mut o {
                Some(n) if flip(0.5) => {
                    *n += uniform(1..3);
                    if *n > 3 {
                        break;
                    }
                }
                Some(_) => o = None,
                None => o = Some(0),
            }
        }
        o
    }

    fn borrow_values() -> Vec<u32> {
        let mut m = BTreeMap::from([(1, 0u32), (2, 5)]);
        for v in m.values_mut() {
            if flip(0.5) {
                *v += 1;
            }
        }
        m.into_values().collect()
    }

    fn retain() -> Vec<u8> {
        let mut v = vec![1u8, 2, 3];
        v.retain(|_| flip(0.6));
        v
    }

    fn question() -> Result<u8, String> {
        fn send(log: &mut Vec<u8>, k: u8) -> Result<u8, String> {
            log.push(k);
            if flip(0.2) {
                Err(format!("lost {k}"))?
            }
            Ok(k)
        }
        let mut log = vec![];
        let _ = send(&mut log, 9);
        let a = send(&mut log, 1)? + send(&mut log, 2)?;
        Ok(a + log.len() as u8)
    }

    fn collect_option() -> (Option<Vec<u8>>, u8) {
        let mut c = 0;
        let r = (0..3u8)
            .map(|i| {
                c += 1;
                flip(0.7).then_some(i)
            })
            .collect::<Option<Vec<_>>>();
        (r, c)
    }

    fn casts() -> (u8, i8, u32, i32, u8) {
        let x = uniform(-3..3i32) * 100;
        (x as u8, x as i8, x as u32 >> 28, x / 7 + x % 7, (x as f64 * 1.5) as u8)
    }

    fn float_nan() -> bool {
        let n = uniform(0..3);
        let r = 1.0 / n as f64;
        r > 0.75
    }

    fn float_misc() -> (i64, i64) {
        let x = uniform(-3..4) as f64 / 2.0;
        (x.round() as i64, (x % 1.0 * 4.0 + x.abs().sqrt()) as i64)
    }

    fn f32_round() -> u32 {
        (16_777_216u32 + uniform(0..3u32)) as f32 as u32
    }

    fn f64_round() -> u64 {
        ((1u64 << 60) + 256 * uniform(0..3u64)) as f64 as u64
    }

    fn float_big() -> u64 {
        let x = 2f64.powf(uniform(59..61) as f64);
        x as u64
    }

    fn float_inf() -> i32 {
        let mut best = f64::INFINITY;
        for _ in 0..2 {
            best = best.min(uniform(1..4) as f64);
        }
        best as i32
    }

    fn ties() -> (Option<usize>, Option<usize>) {
        ((0..3usize).max_by_key(|_| uniform(0..2)), (0..3usize).min_by_key(|_| uniform(0..2)))
    }

    fn recursion() -> u32 {
        fn tree(d: u32, n: &mut u32) -> u32 {
            *n += 1;
            if d == 0 || flip(0.4) {
                return *n;
            }
            tree(d - 1, n) * 2 + tree(d - 1, n)
        }
        let mut n = 0;
        tree(2, &mut n) + n
    }

    fn generic() -> (char, u8) {
        fn pick<T: Clone>(v: &[T]) -> T {
            v[uniform(0..v.len())].clone()
        }
        (pick(&['a', 'b']), pick(&[1u8, 2, 2]))
    }

    fn dead_overflow() -> bool {
        let x = uniform(254..=255u8);
        let _y = x + 1;
        flip(0.5)
    }

    fn sum_overflow() -> u8 {
        (0..2).map(|_| uniform([100u8, 200])).sum()
    }

    fn heap() -> Vec<u8> {
        let mut v = vec![uniform(0..3u8); 2];
        v.extend((0..2).map(|_| uniform(0..2u8)));
        v
    }

    fn guard_effect() -> (i32, i32) {
        let mut c = 0;
        let r = match (uniform(0..2), uniform(0..2)) {
            (0, k) | (k, 0)
                if {
                    c += 1;
                    flip(0.5)
                } =>
            {
                k
            }
            _ => 9,
        };
        (r, c)
    }

    fn labels() -> i32 {
        let mut t = 0;
        'a: for i in 0..3 {
            let v = 'b: {
                if flip(0.3) {
                    continue 'a;
                }
                if flip(0.2) {
                    break 'b 7;
                }
                i
            };
            let Some(k) = (v < 5).then(|| uniform(0..2)) else { break };
            t += v + k;
        }
        t
    }

    fn by_ref() -> (usize, Option<i32>) {
        let mut it = 0..5;
        let n = it.by_ref().take_while(|_| flip(0.5)).count();
        (n, it.next())
    }

    fn iter_any() -> (bool, Option<i32>) {
        let mut it = 0..4;
        let b = it.any(|_| flip(0.5));
        (b, it.next())
    }

    fn fmt_order() -> String {
        let mut x = 0;
        let s = format!("{}-{}", uniform(0..2), {
            x += uniform(1..3);
            x
        });
        format!("{s}{x}")
    }

    fn chunks_mut() -> Vec<i32> {
        let mut v = vec![1, 2, 3, 4];
        for c in v.chunks_mut(2) {
            if flip(0.5) {
                c.swap(0, 1);
            }
        }
        v
    }

    fn get_via_borrow() -> u32 {
        let mut c = Lru::default();
        let r = &mut c;
        for _ in 0..3 {
            r.get(uniform(0..2u8));
        }
        c.hits
    }

    fn get_via_param() -> u32 {
        fn go(c: &mut Lru) {
            c.get(uniform(0..2u8));
        }
        let mut c = Lru::default();
        go(&mut c);
        go(&mut c);
        c.hits
    }

    fn get_via_for() -> u32 {
        let mut cs = vec![Lru::default(); 2];
        for _ in 0..2 {
            for c in &mut cs {
                c.get(uniform(0..2u8));
            }
        }
        cs[0].hits
    }

    fn get_via_iflet() -> u32 {
        let mut o = Some(Lru::default());
        for _ in 0..2 {
            if let Some(c) = o.as_mut() {
                let k = uniform(0..2u8);
                c.get(k);
            }
        }
        o.unwrap().hits
    }

    fn own_expect() -> i32 {
        let mut c = Ctr(0);
        let k = uniform(1..3);
        c.expect(k);
        flip(0.5);
        c.0
    }

    fn own_contains() -> i32 {
        let mut c = Ctr(0);
        let k = uniform(1..3);
        c.contains(k);
        flip(0.5);
        c.0
    }

    fn borrow_contains() -> i32 {
        let mut c = Ctr(0);
        let r = &mut c;
        let k = uniform(1..3);
        r.contains(k);
        flip(0.5);
        c.0
    }

    fn overloaded_order() -> (i32, i32) {
        let mut v = vec![Ctr(0); 4];
        let mut n = uniform(0..2);
        v[bump(&mut n) as usize] += bump(&mut n);
        (v[1].0, v[2].0)
    }

    fn untyped_closure_overflow() -> u8 {
        let add = |a, b| a + b;
        let x = uniform([100u8, 200]);
        add(x, x)
    }

    fn rem_min() -> i64 {
        let d = uniform([-1i64, 2]);
        i64::MIN % d
    }

    fn wide() -> (u64, u128) {
        let x = uniform(1..4u64);
        (x << 62, (x as u128 * u64::MAX as u128) >> 3)
    }

    fn q_err() -> Result<u8, String> {
        if flip(0.2) {
            Err("lost".to_string())?
        }
        Ok(1)
    }

    fn q_err_semi() -> Result<u8, u8> {
        if flip(0.2) {
            Err(3u8)?;
        }
        Ok(1)
    }

    fn q_fixed() -> Result<u8, String> {
        fn send(log: &mut Vec<u8>, k: u8) -> Result<u8, String> {
            log.push(k);
            if flip(0.2) {
                return Err(format!("lost {k}"));
            }
            Ok(k)
        }
        let mut log = vec![];
        let _ = send(&mut log, 9);
        let a = send(&mut log, 1)? + send(&mut log, 2)?;
        Ok(a + log.len() as u8)
    }

    fn lru_borrow_self() -> i32 {
        let mut c = Ctr(0);
        let r = &mut c;
        if flip(0.5) {
            r.peek();
        }
        c.0
    }

    fn param_contains() -> i32 {
        fn go(c: &mut Ctr) {
            if flip(0.5) {
                c.contains(1);
            }
        }
        let mut c = Ctr(0);
        go(&mut c);
        c.0
    }

    fn own_clamp() -> i32 {
        let mut c = Ctr(5);
        if flip(0.5) {
            c.clamp(2);
        }
        c.0
    }

    fn field_get() -> u32 {
        let mut cs = (Lru::default(), 0u8);
        let (c, _) = &mut cs;
        for _ in 0..2 {
            c.get(uniform(0..2u8));
        }
        cs.0.hits
    }

    fn closure_get() -> u32 {
        let mut cs = vec![Lru::default()];
        for _ in 0..2 {
            cs.iter_mut().for_each(|c| {
                c.get(uniform(0..2u8));
            });
        }
        cs[0].hits
    }

    fn heap_ties() -> Vec<u8> {
        let mut h = BinaryHeap::new();
        for _ in 0..3 {
            h.push(uniform(0..3u8));
        }
        h.into_vec()
    }

    fn deque_slices() -> usize {
        let mut q: VecDeque<u8> = VecDeque::new();
        q.push_back(1);
        if flip(0.5) {
            q.push_front(1)
        } else {
            q.push_back(1)
        }
        flip(0.5);
        q.len()
    }
}
