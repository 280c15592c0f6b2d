use super::progress;
use crate::cli::{self, Exit, LanguageArg, PageFormat};
use crate::error::{Error, Result};
use crate::exec::Command;
use crate::fuzz::{Campaign, Counterexample, Findings, Plan, REFERENCE_FUEL};
use crate::html;
use crate::report::json::RunJson;
use crate::report::{BAD, GOOD, Out, UNSURE, counted, grouped};
use crate::subject::{Kind, Subject};
use opsem_core::Budget;
use opsem_machine::{Enumeration, Language};
use serde_json::json;
use std::io::Write;
use std::time::Duration;

/// `--exhaustive` refuses to start on more programs than this.
const MOST_PROGRAMS: u64 = 10_000_000_000;

/// Search for the smallest program on which a machine and the reference differ
#[derive(clap::Args)]
#[command(after_help = "Examples:
  opsem fuzz -m mine.rules
  opsem fuzz -m stack --features core --exhaustive 7
  opsem fuzz --exec 'python3 interpreter.py {}' --features operators")]
pub struct Fuzz {
    /// A machine or a .rules file. Repeat it for several [default: all built-in machines]
    #[arg(short, long = "machine", value_name = "MACHINE")]
    machines: Vec<String>,
    /// Test this command, with {} for the program's file
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    /// The reference [default: big-store for imp, and otherwise big]
    #[arg(long, value_name = "MACHINE")]
    against: Option<String>,
    /// What programs may use besides the core [default: what the machine covers]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    features: Vec<String>,
    #[command(flatten)]
    language: LanguageArg,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many random programs to try [default: about a second's worth]
    #[arg(long, value_name = "N")]
    tests: Option<u64>,
    /// Try every program of up to this many commands and expressions instead
    #[arg(long, value_name = "SIZE", conflicts_with = "tests", value_parser = clap::value_parser!(u8).range(1..=30))]
    exhaustive: Option<u8>,
    /// The most steps of the reference for each program
    #[arg(long, value_name = "N", value_parser = cli::fuel, default_value_t = REFERENCE_FUEL)]
    fuel: u64,
    /// The most seconds for each run of --exec [default: 2]
    #[arg(long, value_name = "SECONDS", value_parser = cli::seconds)]
    timeout: Option<Duration>,
    #[arg(long, value_enum, default_value_t)]
    format: PageFormat,
    /// Show the counterexample in the browser
    #[arg(long)]
    open: bool,
}

impl Fuzz {
    pub fn run(self, out: &mut Out) -> Result<Exit> {
        let language = self.language.of(None, &[&self.machines[..], self.against.as_slice()].concat())?;
        if language.grammar().is_empty() {
            return Err(Error::new(format!("opsem does not generate {} programs", language.name())));
        }
        let (reference, subjects) = self.machines(language)?;
        let features = self.features(language, &reference, &subjects)?;
        let plan = self.plan(language, &features, &reference, &subjects)?;
        let campaign = Campaign {
            language,
            reference: &reference,
            subjects: &subjects,
            features,
            plan,
            fuel: self.fuel,
            timeout: self.timeout,
        };
        let bar = progress(campaign.total());
        let findings = campaign.run(|done| bar.set_position(done));
        bar.finish_and_clear();
        let is_empty = findings.tested == findings.undecided;
        match (&findings.counterexample, if self.open { PageFormat::Html } else { self.format }) {
            (_, PageFormat::Json) => out.json(&self.json(&campaign, &findings))?,
            (Some(found), PageFormat::Html) => {
                let (both, runs) = (
                    [reference.clone(), subjects[found.subject].clone()],
                    [found.expected.clone(), found.found.clone()],
                );
                html::deliver(
                    &html::page(
                        &found.case,
                        &both,
                        &runs,
                        Budget::steps(found.found.steps + found.expected.steps + 1),
                        None,
                    ),
                    self.open,
                    out,
                )?;
            }
            (Some(found), PageFormat::Text) => {
                let finding = found.finding(&reference.name, &subjects[found.subject].name);
                writeln!(out, "{}: {finding}\n", out.paint.with(BAD, "differ"))?;
                write!(out, "{}", found.account(&reference, &subjects[found.subject], out.paint))?;
                writeln!(out, "\nreplay: {}", self.replay(&campaign, found))?;
            }
            (None, PageFormat::Html) => crate::report::tell(&self.agreement(&campaign, &findings)),
            (None, PageFormat::Text) if is_empty => {
                writeln!(out, "{}: no program was decided", out.paint.with(UNSURE, "inconclusive"))?
            }
            (None, PageFormat::Text) => {
                writeln!(out, "{}: {}", out.paint.with(GOOD, "agree"), self.agreement(&campaign, &findings))?
            }
        }
        Ok(if findings.counterexample.is_some() {
            Exit::No
        } else if is_empty {
            Exit::Undecided
        } else {
            Exit::Yes
        })
    }

    /// The reference, and the machines to test.
    fn machines(&self, language: &'static dyn Language) -> Result<(Subject, Vec<Subject>)> {
        let is_all = self.machines.is_empty() && self.exec.is_none();
        let mut subjects = if is_all || !self.machines.is_empty() {
            Subject::named_or_all(&self.machines, language)?
        } else {
            Vec::new()
        };
        if let Some(line) = &self.exec {
            let features = if self.features.is_empty() && !language.has_values() {
                &language.features()[..2]
            } else {
                language.features()
            };
            subjects.push(Subject::command(Command::existing(line)?, features));
        }
        let usual = Subject::reference(language);
        let reference = match (&self.against, &subjects[0].kind) {
            (Some(name), _) => Subject::named(name, language)?,
            // The reference itself is tested against the other machine that runs the most.
            (None, Kind::Builtin(entry, ..)) if entry.is_reference && !is_all => {
                let others = Subject::named_or_all(&[], language)?.into_iter().filter(|other| other.name != entry.name);
                others.max_by_key(|other| other.features.len()).unwrap_or(usual)
            }
            _ => usual,
        };
        // Unless told otherwise, compare like with like: `cek+need` with `big+need`.
        let alike = subjects[0]
            .name
            .split_once('+')
            .filter(|_| self.against.is_none())
            .and_then(|(_, variants)| Subject::named(&format!("{}+{variants}", reference.name), language).ok());
        subjects.retain(|subject| !is_all || subject.name != reference.name);
        Ok((alike.unwrap_or(reference), subjects))
    }

    fn features(
        &self,
        language: &dyn Language,
        reference: &Subject,
        subjects: &[Subject],
    ) -> Result<Vec<Vec<&'static str>>> {
        if self.features.is_empty() {
            return Ok(subjects
                .iter()
                .map(|subject| {
                    subject.features.iter().copied().filter(|feature| reference.features.contains(feature)).collect()
                })
                .collect());
        }
        let named = cli::features(&self.features, language)?;
        let chosen = subjects.iter().filter(|_| !self.machines.is_empty()).chain([reference]);
        match chosen
            .flat_map(|subject| named.iter().map(move |feature| (subject, feature)))
            .find(|(subject, feature)| !subject.features.contains(feature))
        {
            Some((subject, feature)) => {
                Err(Error::new(format!("{} does not cover the feature `{feature}`", subject.name)))
            }
            None => Ok(vec![named]),
        }
    }

    fn plan(
        &self,
        language: &dyn Language,
        features: &[Vec<&'static str>],
        reference: &Subject,
        subjects: &[Subject],
    ) -> Result<Plan> {
        let Some(size) = self.exhaustive else {
            let cost = |subject: &Subject| match subject.kind {
                Kind::Builtin(..) => 1,
                Kind::Rules(_) => 12,
                Kind::Command(_) => 1500,
            };
            let tests =
                300_000 / subjects.iter().chain([reference]).map(cost).sum::<u64>().max(3) / language.program_cost();
            return Ok(Plan::Random { seed: self.seed, tests: self.tests.unwrap_or(tests.max(100) / 100 * 100) });
        };
        let all = Enumeration::new(language.grammar(), &features.concat(), size.into());
        if all.total() > MOST_PROGRAMS {
            return Err(Error::new(format!(
                "there are over {} programs up to size {size}: choose a smaller size or fewer --features",
                grouped(MOST_PROGRAMS)
            )));
        }
        Ok(Plan::Exhaustive(all))
    }

    fn agreement(&self, campaign: &Campaign, findings: &Findings) -> String {
        let names: Vec<_> = campaign.subjects.iter().map(|subject| subject.name.as_str()).collect();
        let which = self
            .exhaustive
            .map_or(format!("{} from seed {}", counted(findings.tested, "random program"), self.seed), |size| {
                format!("all {} up to size {size}", counted(findings.tested, "program"))
            });
        let (decided, undecided) = (grouped(findings.tested - findings.undecided), grouped(findings.undecided));
        let mut text = format!(
            "no difference between {} and {}\ntried {which}: {decided} decided, {undecided} undecided",
            names.join(", "),
            campaign.reference.name
        );
        for (name, rules) in names.iter().zip(&findings.never_fired).filter(|(_, rules)| !rules.is_empty()) {
            text += &format!("\nnever fired on {name}: {}", rules.join(", "));
        }
        text
    }

    fn replay(&self, campaign: &Campaign, found: &Counterexample) -> String {
        let subject = &campaign.subjects[found.subject];
        let mut words = vec!["opsem", "compare", "-e", &found.case.source.text, "-m", &campaign.reference.name];
        words.extend(if let (Kind::Command(_), Some(line)) = (&subject.kind, &self.exec) {
            ["--exec", line]
        } else {
            ["-m", &subject.name]
        });
        words.extend(
            Some(["--lang", campaign.language.name()]).filter(|[_, name]| *name != "imp").into_iter().flatten(),
        );
        words.extend(Some(["--fuel", "100000"]).filter(|_| !found.found.outcome.is_decided()).into_iter().flatten());
        shlex::try_join(words).unwrap_or_default()
    }

    fn json(&self, campaign: &Campaign, findings: &Findings) -> serde_json::Value {
        let counterexample = findings.counterexample.as_ref().map(|found| {
            let (reference, subject) =
                (campaign.reference.name.as_str(), campaign.subjects[found.subject].name.as_str());
            json!({
                "program": found.case.source.text,
                "size": found.case.program.size(),
                "results": RunJson::all(&[(reference, &found.expected), (subject, &found.found)], &found.case.source),
                "finding": found.finding(reference, subject),
                "replay": self.replay(campaign, found),
            })
        });
        let never_fired: indexmap::IndexMap<_, _> =
            campaign.subjects.iter().map(|subject| &subject.name).zip(&findings.never_fired).collect();
        let verdict = if counterexample.is_some() { "differ" } else { "agree" };
        json!({"verdict": verdict, "tested": findings.tested, "undecided": findings.undecided, "never_fired": never_fired, "counterexample": counterexample})
    }
}
