"""Telling the columns that could change a plan from those that only describe a line."""

from __future__ import annotations

import re
from enum import Enum

from gcsched.formats.headings import length_unit
from gcsched.formats.importing.cells import is_numeric
from gcsched.formats.importing.columns import progress_in
from gcsched.formats.importing.profiles import TIME_WORDS, WORDS, Profile
from gcsched.formats.importing.statuses import is_no, is_status_word, is_yes, says_stopped, state_of


class Role(Enum):
    """Each value completes "the column may hold"."""

    STATUS = "each line's status"
    CANCELLED = "a mark on cancelled lines"
    HOLD = "a mark on lines that must not be made"
    DONE = "what is done of each line"
    BEGUN = "a mark on lines that have begun"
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
    "tila|durum|allapot|tilstand|toestand|статус|состояние|状态|状態|ステータス)"
)
_PLAIN_STATUS = re.compile(f"{_OF_THE_WORK}{_STATUS}{_OF_THE_WORK}{_NUMBER}")
_ANY_STATUS = re.compile("status|statut|статус|状态")
_OPEN_FLAG = re.compile("(is)?(active|aktiv|actif|activo|open|offen|released|freigegeben|approved)(flag|yn)?")
_SHORT_STATUS = ("st", "sta")
_GONE = (
    "shipped delivered picked confirmed balance yield reported received manufactured built actual geliefert "
    "ruckgemeldet livree faite realis entregad fabricad"
)
_STILL_TO_MAKE = re.compile(
    "(qty|quantity|pcs|pieces)?((left|still)?to(go|do|pack|make)|stillopen|rem|backorder(ed)?)(qty|quantity)?|"
    "resteafaire|balance"
)
_SHARE_DONE = "avancement avance avanzamento voortgang"
_FLAG = re.compile("(?:is|line|order|date|time)?(.+?)(?:flag|yn|at|on|am|date|time|datum|kennzeichen)?")
_CANCELLED = "cancel storn annule annull annulation annuleer anulad losch deletion rejection absage"
_LAST_DAY = re.compile("cancel(date|by|after)(date)?")
_NOT_TO_MAKE = re.compile("skip|excluded?|obsolete|inactive|draft|del|loe?kz|donot(pack|make|plan|ship)")
_HOLD = "hold onhold blocked block sperre gesperrt bloque bloqueado bloccato geblokkeerd suspended"
_ACTUAL_END = re.compile("(actual|real|ist)(end|ende|finish|completion)|completion(date|time|pct|percent)?$")
_ACTUAL_START = re.compile("(actual|real|ist)(start|beginn?)(date|time)?")
_MACHINE = (
    "(machines?|mach|maschinen?|maquinas?|macchin[ae]|maszyna|maskin|stroj|workcent(er|re)s?|wo?r?kctr|workstations?|"
    "res?sources?|recursos?|risorsa|arbeitsplatz|arbpl|postedetravail|postedecharge|centrode(trabajo|trabalho)|"
    "centrodilavoro|werkplek|(production|prod|packing|pack|packaging)line|puestodetrabajo|centredecharge|"
    "stanowisko|pracoviste|makine|kone|станок|машина|оборудование|рабочиицентр|机器|设备|設備|工作中心)"
)
_PLAIN_MACHINE = re.compile(f"(allowed|eligible|assigned|required|planned)?{_MACHINE}{_NUMBER}")
_ANY_MACHINE = "machine maschine maquina macchina workcenter workcentre workstation resource arbeitsplatz"
_LIKELY_MACHINE = "wc|mc|equipment|anlage|aggregat|runs?on"
_MAYBE_MACHINE = re.compile(
    f"(line|linie|ligne|linea|linha|linje|lijn|packers?|station|cell|asset|poste|puesto|{_LIKELY_MACHINE}){_NUMBER}"
)
_OPERATION = re.compile(
    "(routing|route|process|work|job|wo|order|arbeits|(no|n|nr|num|numero)(de|d)?)?(operations?|oper|opr?|opn|step|"
    "vorgangs?|vorg|vrg|vornr|arbeitsgang|arbeitsfolge|ag|afo|avo|schritt|operacion|operacao|operazione|operacj[ai]|"
    "operace|operasjon|bewerking|stap|etap[ae]|paso|fase|krok|vaihe|операция|工序|工程)"
    f"(seq|sequence|order|type|desc)?{_NUMBER}"
)
_SEQUENCE = re.compile(
    "(routing|route)?(seq|sequence|sequenza|sequencia|secuencia|(reihen)?folge|volgorde|operact|activity|process|task)"
    f"{_NUMBER}"
)
_PREDECESSOR = (
    "predeces successor depends dependenc prerequisite preceded follows mustfollow waitsfor previousjob previousop "
    "prevop nextop vorganger nachfolger voorganger"
)
_SETUP = (
    "setup prep prepara changeover toolchange makeready teardown clean wash washdown warmup rust rusten rustzeit "
    "rustdauer ruest umrust einricht reinigung reglage changement nettoyage limpieza attrezzaggio avviamento omstel "
    "instel stalltid opstilling serizeni przezbroj наладк 段取 准备时间 换线 換線"
)
_SHORT_SETUP = re.compile(r"(?i)(s/u|c/o|tr)\b")
_NOT_A_LENGTH = "group family code type class key id no nr cost rate price gruppe zone slot"
_LEFT = "left remaining rest restzeit restdauer restant verbleibend"
_WORK = (
    f"{WORDS['duration']} run cycle takt taktzeit zyklus cycletime stuckzeit vorgabezeit labor labour workload smv "
    "bewerkingstijd looptijd kortid kesto sure varighet varaktighet doba длительност 工时 时长 作業時間"
)
_WHEN_DUE = WORDS["due"].replace(" required", "")  # "Hours required" are work.
_NOT_WORK = (
    f"{_WHEN_DUE} {WORDS['release']} lead leadtime transit shelf vorlauf delai created entry entered start end "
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
    is_open_flag = _OPEN_FLAG.fullmatch(profile.key) is not None
    is_short_status = profile.key in _SHORT_STATUS and not _is_address(profile)
    if (is_open_flag or is_short_status) and len(set(profile.cells)) > 1:
        return Role.STATUS
    if _OPERATION.fullmatch(profile.key) or _SEQUENCE.fullmatch(profile.key):
        return Role.OPERATION
    role = _role_of_marks(profile) or _role_of_lengths(profile)
    if role is not None:
        return role
    if is_plain_machine(profile) or (profile.says(_ANY_MACHINE) and not profile.says("cost rate price")):
        return Role.MACHINE
    if re.fullmatch(f"({_LIKELY_MACHINE}){_NUMBER}", profile.key) and profile.kind == "text":
        return Role.MACHINE
    if profile.says(f"{WORDS['release']} notbefore") and profile.kind in ("date", "dated", "clock"):
        return Role.RELEASE
    return Role.PRIORITY if profile.says(_PRIORITY) else None


def is_plain_status(profile: Profile) -> bool:
    """Whether this is the status of the work, and not that of a payment or a part of an address."""
    if not _PLAIN_STATUS.fullmatch(profile.key):
        return False
    return profile.key not in ("state", "estado") or not _is_address(profile)


def _is_address(profile: Profile) -> bool:
    """Whether the cells may be the states of a country, such as TX or Jalisco."""
    if profile.kind != "text":
        return False
    return not any(len(str(cell)) == 1 or is_status_word(cell) for cell in profile.values)


def is_plain_machine(profile: Profile) -> bool:
    return _PLAIN_MACHINE.fullmatch(profile.key) is not None


def may_be_machine(profile: Profile) -> bool:
    """Whether the heading is one that shops use for machines, but for other things too."""
    return _MAYBE_MACHINE.fullmatch(profile.key) is not None


def progress_key(profile: Profile) -> str:
    """The key under [columns] for a column of `Role.DONE`."""
    if key := progress_in(profile.column.heading):
        return key
    if profile.says("balance") or _STILL_TO_MAKE.fullmatch(profile.key):
        return "pieces_left"
    return "pieces_done" if profile.says(WORDS["pieces"]) else "done"


def is_operation_number(profile: Profile) -> bool:
    return _OPERATION.fullmatch(profile.key) is not None


def _holds_states(profile: Profile) -> bool:
    """Under any heading, a column of states in which some line is not open."""
    words = [cell for cell in profile.values if isinstance(cell, str)][:_FEW]
    states = set(map(state_of, words))
    if "cancelled" in states or any(map(says_stopped, words)):
        return True
    is_telling = "done" in states or states >= {"open", "in progress"}  # "Packing" alone may be a department.
    return is_telling and 2 * sum(map(is_status_word, words)) >= len(profile.values[:_FEW])


def _role_of_marks(profile: Profile) -> Role | None:
    flag = _FLAG.fullmatch(profile.key)
    state = state_of(flag[1]) if flag else None
    if progress_in(profile.column.heading) or state == "done" or _ACTUAL_END.match(profile.key):
        return Role.DONE
    is_amount_made = profile.says(_GONE) and profile.says(f"{WORDS['pieces']} cant")
    if profile.kind == "number" and (is_amount_made or _STILL_TO_MAKE.fullmatch(profile.key)):
        return Role.DONE
    if profile.says(_SHARE_DONE):
        return Role.DONE
    is_flag = all(is_yes(cell) or is_no(cell) for cell in profile.values)
    is_time = profile.kind in ("date", "dated", "clock")
    says_begun = state == "in progress" and not profile.says("packing")  # A "Packing date" is a plan.
    if (says_begun or _ACTUAL_START.fullmatch(profile.key)) and (is_flag or is_time):
        return Role.BEGUN
    if _LAST_DAY.fullmatch(profile.key) and is_time and "" not in profile.cells:
        return None  # Retailers give every order a day after which they no longer take it.
    if state == "cancelled" or profile.says(_CANCELLED):
        return Role.CANCELLED
    if profile.says(_HOLD) or (is_flag and (says_stopped(profile.key) or _NOT_TO_MAKE.fullmatch(profile.key))):
        return Role.HOLD
    return Role.PREDECESSOR if profile.says(_PREDECESSOR) else None


def _role_of_lengths(profile: Profile) -> Role | None:
    if all(map(is_no, profile.values)) and profile.kind != "number":
        return None
    heading = profile.column.heading
    unit = None if _ONE_LETTER_UNIT.search(heading) else length_unit(heading)  # As in "Length (m)" and "Pallet(s)".
    says_setup = profile.says(_SETUP) or _SHORT_SETUP.match(heading) is not None
    says_work = says_setup or profile.says(_WORK) or unit not in (None, "days")
    is_unnamed = not says_work and not any(_LENGTH_WITH_UNIT.search(str(cell)) for cell in profile.values[:_FEW])
    says_time = profile.says(f"{TIME_WORDS} temps tiempo tempo время 时间 時間") or "zeit" in profile.key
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
