//! What pcfg adds to a user's debug build: its dependencies from clean, and long programs.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

#[derive(Clone, Copy)]
enum Form {
    Prob,
    Model,
}

/// Draws, branches and assignments in equal parts.
fn program(statements: usize, form: Form) -> String {
    let line = |n: usize| match n % 3 {
        0 => format!("let d{n} = uniform(0..3);\n"),
        1 => format!("if d{} == {} {{ x = 3 - x; }}\n", n - 1, n / 3 % 3),
        _ => format!("x = (x + d{} + {n}) % 4;\n", n - 2),
    };
    let body: String = (0..statements).map(line).collect();
    let body = format!("{{\nlet mut x = uniform(0..4);\n{body}x\n}}");
    let program = match form {
        Form::Prob => format!("let program = pcfg::prob! {body};"),
        Form::Model => format!("#[pcfg::model] fn model() -> u32 {body}\nlet program = model();"),
    };
    format!(
        "fn main() {{\n{program}\n\
         x_is_uniform(program.float().expectation().unwrap());\n}}\n\
         fn x_is_uniform(mean: f64) {{ assert!((mean - 1.5).abs() < 1e-9); }}\n"
    )
}

fn cargo(user: &Path, command: &str) -> f64 {
    let clock = Instant::now();
    let output = Command::new(env!("CARGO"))
        .arg(command)
        .current_dir(user)
        .env("CARGO_TARGET_DIR", user.join("target"))
        .env("CARGO_INCREMENTAL", "0")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    clock.elapsed().as_secs_f64()
}

/// The best of five builds. The program is then run, and checks its own answer.
fn build(user: &Path, statements: usize, form: Form) -> f64 {
    let times = (0..5).map(|_| {
        std::fs::write(user.join("src/main.rs"), program(statements, form)).unwrap();
        cargo(user, "build")
    });
    let best = times.fold(f64::INFINITY, f64::min);
    cargo(user, "run");
    best
}

fn main() -> std::io::Result<()> {
    // Other arguments pick workloads of the `speed` benchmark.
    if std::env::args().skip(1).any(|word| !word.starts_with('-')) {
        return Ok(());
    }
    let (root, user) =
        (env!("CARGO_MANIFEST_DIR"), Path::new(env!("CARGO_TARGET_TMPDIR")).join("user"));
    std::fs::create_dir_all(user.join("src"))?;
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n[dependencies]\npcfg.path = {root:?}\n[workspace]\n"
    );
    std::fs::write(user.join("Cargo.toml"), manifest)?;
    std::fs::copy(Path::new(root).join("Cargo.lock"), user.join("Cargo.lock"))?;
    std::fs::write(user.join("src/main.rs"), program(0, Form::Prob))?;
    cargo(&user, "fetch");
    cargo(&user, "clean");
    println!("clean build        {:.1} s", cargo(&user, "build"));
    let least = build(&user, 3, Form::Prob);
    println!("a model of 200 lines  +{:.2} s", build(&user, 200, Form::Model) - least);
    for statements in [500, 5000, 20_000] {
        let added = build(&user, statements, Form::Prob) - least;
        let each = 1e3 * added / statements as f64;
        println!("{statements:>5} statements  +{added:.2} s, {each:.2} ms each");
    }
    Ok(())
}
