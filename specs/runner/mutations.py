"""Seeded bugs in the specifications. They show that each invariant can fail within its scope."""

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

from .report import Result
from .scopes import Scope, kebab
from .tlc import Tlc, source


class Mutation(NamedTuple):
    invariant: str
    module: str
    old: str
    new: str
    n: int = 4


M = Mutation
UNBOUND_VOTE = r"\E s \in Bit : VoteAllows(inputs[round[i]], s,"
MUTATIONS = {
    "MCACast": [
        M("Agreement", "ACast", ">= MostlyCorrect", ">= T"),
        M("Validity", "ACast", ">= MostlyCorrect", ">= 2 * T + 2"),
        M("Integrity", "ACast", ">= OneCorrect", ">= T"),
        M("Totality", "ACast", ">= OneCorrect", ">= T + 2"),
    ],
    "MCBatch": [
        M("Consistency", "Batch", r"Slots(s) \cap Slots(claims) = {}", r"s \cap claims = {}"),
        M("Delivery", "Batch", "applied[origin] = Len(batches)", "batches = <<>>"),
        M("Totality", "Batch", r"i \notin convicted", "convicted = {}"),
    ],
    "MCIVSS": [
        M("SharingTerminates", "IVSS", "Correct => Clique(S)", "Correct => TRUE"),
        M("SharingTotality", "IVSS", r"M # None /\ Clique(M)", r"M # None /\ Clique(M) /\ k \in M"),
        M("ReconstructionTerminates", "IVSS", "Cardinality(ready) >=", "Cardinality(ready) >"),
        M("ReconstructionTotality", "IVSS", "Cardinality(ready) >=", r"k \in M /\ Cardinality(ready) >="),
        M("ValueFixed", "IVSS", r" /\ Agree(row, k, i)", ""),
        M("DealerSecret", "IVSS", r" /\ Secret(rows, Correct) = s", ""),
        M("CorrectRowsAgree", "IVSS", r" /\ Agree(row, k, i)", ""),
        M("NoWrongOutput", "IVSS", "CorrectInQuorum", "CorrectInQuorum - 1", n=5),
        M("WrongOutputExposesPairs", "IVSS", "CorrectInQuorum", "CorrectInQuorum - 1"),
        M("RowsStayPrivate", "IVSS", "[published EXCEPT ![k] = row[k]]", "row @@ published"),
    ],
    "MCCertification": [
        M("NoCorrectPairInferred", "Certification", "Conflicts(published[x], ", "Pairs("),
        M("ExposedPairExcluded", "Certification", "Consistent(published[x], pair)", "TRUE"),
        M("CorrectDealerFinishes", "Certification", r"pair \cap M[x] \subseteq", r"M[x] \subseteq"),
        M("OpeningTerminates", "Certification", "Cardinality(ready[x]) >=", "Cardinality(ready[x]) >"),
        M("OpeningTotality", "Certification", r"# None /\ output", r"# None /\ k \in ready[x] /\ output"),
    ],
    "MCAttachments": [
        M("AttachHasCorrectDealer", "ICC", "dealers, OneCorrect", "dealers, T"),
        M("AttachedSecretsFixed", "ICC", r"dealers \subseteq shared /\ ", ""),
        M("SecretsStayClosed", "ICC", r"i \in Enabled /\ secrets", "secrets"),
        M("ValueAgreement", "ICC", "attach[j]) % CoinRange", "attach[j] \\ {i}) % CoinRange"),
        M("AttachmentsTerminate", "ICC", r"i \in Enabled /\ secrets", r"Enabled = {i} /\ secrets"),
        M("AttachmentsTotality", "ICC", r"i \in Enabled /\ secrets", r"Enabled = {i} /\ secrets"),
    ],
    "MCCore": [
        M("CommonCore", "ICC", r"\A l \in S : accepts[l]", r"\E l \in S : accepts[l]"),
        M("CoinFollowsValues", "ICC", r"IF \E j \in H", r"IF \A j \in H"),
        M("Termination", "ICC", "Cardinality(S) = Quorum", "Cardinality(S) = N"),
        M("Totality", "ICC", r"None /\ H \in Values(choice)", r"None /\ H = choice[i]"),
    ],
    "MCVote": [
        M("Termination", "Vote", "Cardinality(C) >=", "Cardinality(C) >"),
        M("Unanimity", "Vote", "Cardinality(S) = Quorum", "Cardinality(S) = T"),
        M("OverwhelmingMajority", "Vote", r"Correct /\ Unanimous(vote, B)", "Correct"),
        M("DistinctMajority", "Vote", "IF Unanimous(revote, C)", "IF TRUE"),
        M("Binding", "Vote", "Cardinality(C) >= Quorum", "Cardinality(C) >= Quorum - 1"),
    ],
    "MCABA": [
        M("Agreement", "ABA", "IF m = 0 THEN c", "IF m < 2 THEN c"),
        M("Validity", "ABA", "With(complete, s)) >= OneCorrect", "With(complete, s)) >= T"),
        M("LuckyRoundDecides", "ABA", "THEN c ELSE y", "THEN estimate[i] ELSE y"),
        M("CoinMeetsBoundBit", "ABA", "VoteAllows(inputs[round[i]], bound'[round[i]],", UNBOUND_VOTE),
        M("AllDecideAndHalt", "ABA", ">= MostlyCorrect", ">= T + 1"),
        M("NobodyIsStranded", "ABA", "round[i] + 1})", "round[i]})"),
        M("CoinAfterVote", "ABA", r"graded[i] # None /\ i \notin dealers", r"i \notin dealers"),
    ],
    "MCEarly": [
        M("Agreement", "ABA", r"isTurn /\ grade[2] = 2", r"isTurn /\ grade[2] >= (IF i \in early THEN 1 ELSE 2)"),
        M("Validity", "ABA", "ELSE grade[1]", r"ELSE IF i \in early THEN 1 ELSE grade[1]"),
        M("LuckyRoundDecides", "ABA", r"Announce(i, grade, i \in early)", "Announce(i, grade, FALSE)"),
        M("CoinMeetsBoundBit", "ABA", "VoteAllows(inputs[round[i]], bound'[round[i]],", UNBOUND_VOTE),
        M("AllDecideAndHalt", "ABA", r"/\ decision[i] = None", r"/\ decision[i] = None /\ i \notin Idle"),
        M("NobodyIsStranded", "ABA", r"\cup liars) >= OneCorrect", r"\cup liars) > OneCorrect"),
        M("CoinAfterVote", "ABA", r"graded[i] # None /\ i \notin dealers", r"i \in early /\ i \notin dealers"),
        M("UnanimityNeedsNoCoin", "ABA", r"\cup liars) >= OneCorrect", r"\cup liars) >= T"),
    ],
    "MCHalting": [
        M("AllDecideAndHalt", "Halting", r"decided \cup liars) >= Mostly", r"decided \cup liars) > Mostly"),
    ],
    "MCSubset": [
        M("Agreement", "Subset", r"Given(decision) \cap known = Proc", "Cardinality(Chosen) >= Quorum"),
        M("Size", "Subset", "known) >= Quorum", "known) >= Quorum - 1"),
        M("Integrity", "Subset", r"Chosen |-> proposal[j]]", r"Chosen |-> proposal[i]]"),
        M("OneInput", "Subset", r"(Proc \ ones[i])", "Proc"),
        M("Termination", "Subset", r" /\ ~Closes(i, known)", ""),
        M("LateIsServed", "Subset", "Cardinality(S) >= OneCorrect", "Cardinality(S) >= MostlyCorrect"),
        M("Termination", "Subset", r"Relayed \cup Backed", "Relayed"),
    ],
}


def survives(tlc: Tlc, main: str, mutation: Mutation) -> list[str]:
    text = source(f"{mutation.module}.tla")
    if mutation.old not in text:
        return [f"{mutation.module} no longer has `{mutation.old}`"]
    config = Scope(main, n=mutation.n).config([mutation.invariant])
    search = tlc.search(main, config, {mutation.module: text.replace(mutation.old, mutation.new)})
    return [] if search.violated else [f"{kebab(mutation.invariant)} holds with `{mutation.new}` for `{mutation.old}`"]


def check(tlc: Tlc, pool: Executor, modules: list[str]) -> Iterator[Result]:
    searches = {main: [pool.submit(survives, tlc, main, it) for it in MUTATIONS.get(main, [])] for main in modules}
    for main in modules:
        covered = {mutation.invariant for mutation in MUTATIONS.get(main, [])}
        problems = [f"{kebab(name)} has no seeded bug" for name in Scope(main).invariants() if name not in covered]
        problems += [problem for search in searches[main] for problem in search.result()]
        yield Result(f"{main}: each invariant catches a seeded bug in the specification", problems)
