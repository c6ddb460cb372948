"""Telling the columns that could change a plan from those that only describe a line."""

from __future__ import annotations

import re
from enum import Enum

from gcsched.formats.headings import length_unit
from gcsched.formats.importing.cells import is_numeric
from gcsched.formats.importing.columns import progress_in
from gcsched.formats.importing.profiles import TIME_WORDS, WORDS, Profile
from gcsched.formats.importing.statuses import is_no, state_of


class Role(Enum):
    """Each value completes "the column may hold"."""

    STATUS = "each line's status"
    CANCELLED = "a mark on cancelled lines"
    HOLD = "a mark on lines that must not be made"
    DONE = "what is done of each line"
    MACHINE = "each line's machine"
    OPERATION = "the number of an operation"
    PREDECESSOR = "the job that must come first"
    SETUP = "a setup time"
    TIME_LEFT = "the time that is left of each line"
    DURATION = "a duration"
    RELEASE = "each line's earliest start"
    PRIORITY = "each line's priority"


# The patterns are matched against a `Profile.key`, and the lists of words are those of `Profile.says`.
_NUMBER = "(no|nr|num|number|nummer|numero|id|code|name|text|description)?"
_OF_THE_WORK = (
    "(current|system|line|order|job|work|wo|mo|production|prod|manufacturing|pack(ing)?|pick(ing)?|item|operation|op|"
    "task|auftrags?|positions?|fertigungs|bearbeitungs|del?|du|la|commande|pedido|orden|ordine|ligne|linea|riga|regel)*"
)
_STATUS = (
    "(status|statut|stato|state|stat|sts|estado|estatus|etat|zustand|stand|situation|situacao|stage|phase|stan|stav|"
    "статус|状态)"
)
_PLAIN_STATUS = re.compile(f"{_OF_THE_WORK}{_STATUS}{_OF_THE_WORK}{_NUMBER}")
_ANY_STATUS = re.compile("status|statut|статус|状态")
_OPEN_FLAG = re.compile("(is)?(active|aktiv|actif|activo|open|offen|released|freigegeben|approved)(flag|yn)?")
_GONE = "shipped delivered picked confirmed balance yield geliefert ruckgemeldet livree entregad"
_FLAG = re.compile("(?:is|line|order)?(.+?)(?:flag|yn|at|on|am|date|time|datum|kennzeichen)?")
_CANCELLED = "cancel storn annul anulad losch"
_HOLD = "hold onhold blocked block sperre gesperrt bloque bloqueado bloccato geblokkeerd suspended"
_ACTUAL_END = re.compile("(actual|real|ist)(end|ende|finish|completion)|completion(date|time|pct|percent)?$")
_MACHINE = (
    "(machines?|mach|maschinen?|maquinas?|macchin[ae]|maszyna|maskin|stroj|workcent(er|re)s?|wo?r?kctr|workstations?|"
    "res?sources?|recursos?|risorsa|arbeitsplatz|arbpl|postedetravail|postedecharge|centrode(trabajo|trabalho)|"
    "centrodilavoro|werkplek|(production|prod|packing|pack|packaging)line|станок|машина|机器|设备|工作中心)"
)
_PLAIN_MACHINE = re.compile(f"(allowed|eligible|assigned|required|planned)?{_MACHINE}{_NUMBER}")
_ANY_MACHINE = "machine maschine maquina macchina workcenter workcentre workstation resource arbeitsplatz"
_MAYBE_MACHINE = re.compile(f"(line|linie|ligne|linea|packers?|station|cell|wc|equipment|asset|anlage){_NUMBER}")
_OPERATION = re.compile(
    "(routing|route|process|work|no|n|nr|num)?(operations?|oper|opr?|opn|step|vorgangs?|vornr|arbeitsgang|ag|afo|avo|"
    "arbeitsschritt|operacion|operacao|operazione|operacja|bewerking|etape|paso|fase|"
    f"операция|工序)(seq|sequence)?{_NUMBER}"
)
_SEQUENCE = re.compile(f"(routing|route)?(seq|sequence|reihenfolge|secuencia|operact|activity|process|task){_NUMBER}")
_PREDECESSOR = "predecessor successor dependson dependenc prerequisite vorganger nachfolger predecesor"
_SETUP = (
    "setup prep changeover makeready teardown cleaning rust rusten rustzeit rustdauer ruest reglage preparacion "
    "preparacao attrezzaggio omstel przezbroj наладк"
)
_NOT_A_LENGTH = "group family code type class key id no nr cost rate price gruppe"
_LEFT = "left remaining rest restzeit restdauer restant verbleibend"
_WORK = f"{WORDS['duration']} run cycle takt taktzeit zyklus cycletime stuckzeit vorgabezeit labor labour workload"
_NOT_WORK = (
    f"{WORDS['due']} {WORDS['release']} lead leadtime transit shelf vorlauf delai created entry entered start end "
    "cost rate price date datum"
)
_LENGTH_WITH_UNIT = re.compile(r"(?i)\d ?(h|hrs?|hours?|std|min|mins|minutes?|sec)\b")
_ONE_LETTER_UNIT = re.compile(r"(?i)[\W_]m\W*$|[ _][sh]$|\w\(s\)$")
_PRIORITY = f"{WORDS['weight']} urgent urgency rush dringlich eilig"
_FEW = 50


def role_of(profile: Profile) -> Role | None:
    """What the column seems to hold, if that could change the plan."""
    if not profile.values:
        return None
    if is_plain_status(profile) or _ANY_STATUS.search(profile.key) or _holds_states(profile):
        return Role.STATUS
    if _OPEN_FLAG.fullmatch(profile.key) and len(set(profile.cells)) > 1:
        return Role.STATUS
    if _OPERATION.fullmatch(profile.key) or _SEQUENCE.fullmatch(profile.key):
        return Role.OPERATION
    role = _role_of_marks(profile) or _role_of_lengths(profile)
    if role is not None:
        return role
    if is_plain_machine(profile) or (profile.says(_ANY_MACHINE) and not profile.says("cost rate price")):
        return Role.MACHINE
    if profile.says(WORDS["release"]) and profile.kind in ("date", "dated", "clock"):
        return Role.RELEASE
    return Role.PRIORITY if profile.says(_PRIORITY) else None


def is_plain_status(profile: Profile) -> bool:
    """Whether this is the status of the work, and not that of a payment or a part of an address."""
    if not _PLAIN_STATUS.fullmatch(profile.key):
        return False
    is_address = profile.key in ("state", "estado") and all(len(str(cell)) == 2 for cell in profile.values)
    return not is_address or profile.kind == "number"


def is_plain_machine(profile: Profile) -> bool:
    return _PLAIN_MACHINE.fullmatch(profile.key) is not None


def may_be_machine(profile: Profile) -> bool:
    """Whether the heading is one that shops use for machines, but for other things too."""
    return _MAYBE_MACHINE.fullmatch(profile.key) is not None


def progress_key(profile: Profile) -> str:
    """The key under [columns] for a column of `Role.DONE`."""
    if key := progress_in(profile.column.heading):
        return key
    if profile.says("balance"):
        return "pieces_left"
    return "pieces_done" if profile.says(WORDS["pieces"]) else "done"


def is_operation_number(profile: Profile) -> bool:
    return _OPERATION.fullmatch(profile.key) is not None


def _holds_states(profile: Profile) -> bool:
    """Under any heading, a column of states in which some line is not open."""
    states = [state_of(cell) for cell in profile.values[:_FEW]]
    is_telling = "cancelled" in states or "done" in states
    return is_telling and 2 * states.count(None) <= len(states)


def _role_of_marks(profile: Profile) -> Role | None:
    flag = _FLAG.fullmatch(profile.key)
    state = state_of(flag[1]) if flag else None
    if progress_in(profile.column.heading) or state == "done" or _ACTUAL_END.match(profile.key):
        return Role.DONE
    if profile.says(_GONE) and profile.kind == "number" and (profile.says(WORDS["pieces"]) or profile.key == "balance"):
        return Role.DONE
    if state == "cancelled" or profile.says(_CANCELLED):
        return Role.CANCELLED
    if profile.says(_HOLD):
        return Role.HOLD
    return Role.PREDECESSOR if profile.says(_PREDECESSOR) else None


def _role_of_lengths(profile: Profile) -> Role | None:
    if all(map(is_no, profile.values)) and profile.kind != "number":
        return None
    heading = profile.column.heading
    unit = None if _ONE_LETTER_UNIT.search(heading) else length_unit(heading)  # As in "Length (m)" and "Pallet(s)".
    says_setup = profile.says(_SETUP)
    says_work = says_setup or profile.says(_WORK) or unit not in (None, "days")
    is_unnamed = not says_work and not any(_LENGTH_WITH_UNIT.search(str(cell)) for cell in profile.values[:_FEW])
    says_time = profile.says(f"{TIME_WORDS} temps tiempo tempo") or "zeit" in profile.key
    if is_unnamed and not (says_time and is_numeric(profile.values[0])):
        return None
    if profile.says(_NOT_A_LENGTH) or profile.kind not in ("number", "length", "clock"):
        return None
    if says_setup:
        return Role.SETUP
    if profile.says(_LEFT):
        return Role.TIME_LEFT
    is_time_of_day = profile.kind == "clock" and not profile.says(_WORK) and profile.says(TIME_WORDS)
    if is_time_of_day or profile.says(_NOT_WORK) or (is_unnamed and profile.says(WORDS["order"])):
        return None
    return Role.DURATION
