use opsem_workbench::*;
pub trait Solver: Sync {}
pub struct Request<'a> {
    pub language: &'a Lang,
    pub subject: &'a Subject,
    pub against: Option<&'a Subject>,
    pub features: Vec<&'static str>,
    pub solver: Option<&'a dyn Solver>,
}
pub struct Proof {
    pub reference: Subject,
    pub counterexample: Option<opsem_search::Counterexample>,
}
#[derive(PartialEq)]
pub enum Verdict {
    Proved,
}
impl Proof {
    pub fn verdict(&self) -> Verdict {
        Verdict::Proved
    }
}
impl Request<'_> {
    pub fn prove(&self) -> Result<Proof> {
        Err(Error::new("x"))
    }
}
