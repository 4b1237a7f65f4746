"""Checks what other people's programs answer, beyond the types of its fields."""

from collections.abc import Collection, Mapping

from protocol.codec import Malformed
from protocol.entities import NONE, Entities
from protocol.errors import suggest
from protocol.messages import Message, Ready, Report, Summary
from protocol.ports import ENTITY_KINDS, Port
from protocol.records import EVIDENCE, TABLES, Records
from protocol.time import LONGEST

_ALIKE = {"integer": "number"}


def check_records(message: Message, is_external: bool = True) -> None:
    """Raise Malformed unless its rows fit the result files."""
    message = message.initial if isinstance(message, Ready) else message
    for table, records in message.records.items() if isinstance(message, Report | Summary) else ():
        if is_external or table not in EVIDENCE:
            _check_table(table, records)


def check_ports(message: Message, ready: Ready | None) -> None:
    """Raise Malformed unless it keeps to the ports that the federate declared."""
    if isinstance(message, Ready):
        ports = message.inputs | message.outputs
        _check_names("aliases", list(message.aliases.values()), ports)
        for name, port in ports.items():
            _check_port(name, port)
        if message.initial.ended is not None:
            raise Malformed("initial.ended: a federate can end the run only in answer to a grant")
        _check_report(message.initial, message.outputs)
    elif isinstance(message, Report) and ready:
        _check_report(message, ready.outputs)


def _check_table(table: str, records: Records) -> None:
    if not (wanted := TABLES.get(table)):
        hint = suggest(table, filter(TABLES.get, TABLES))
        raise Malformed(f'records: there is no table "{table}". {hint}')
    given = [(name, _ALIKE.get(column.type, column.type)) for name, column in records.items()]
    if given != [(name, _ALIKE.get(type, type)) for name, type in wanted.items()]:
        columns = ", ".join(f"{name} ({type})" for name, type in wanted.items())
        raise Malformed(f"records.{table}: its columns must be, in this order, {columns}")
    if len({len(column.data) for column in records.values()}) > 1:
        raise Malformed(f"records.{table}: its columns differ in length")
    if table == "series" and (records["time"].values < 0).any():
        raise Malformed("records.series: a time is negative")


def _check_port(name: str, port: Port) -> None:
    if port.replications < 1:
        raise Malformed(f'port "{name}" must have at least one replication')
    if len(port.kinds) > 1 and set(port.kinds) & set(ENTITY_KINDS):
        raise Malformed(f'port "{name}" carries parts or orders, and can have no second kind')


def _check_report(report: Report, outputs: Mapping[str, Port]) -> None:
    carriers = {name for name, port in outputs.items() if port.kinds[0] in ENTITY_KINDS}
    numeric = outputs.keys() - carriers
    _check_names("values", report.values, numeric)
    _check_names("half_widths", report.half_widths, report.values)
    _check_names("amounts", report.amounts, numeric)
    _check_names("entities", report.entities, carriers)
    if any(width < 0 for width in report.half_widths.values()):
        raise Malformed("half_widths: one is negative")
    for name, entities in report.entities.items():
        _check_entities(name, entities, outputs[name])


def _check_names(field: str, names: Collection[str], valid: Collection[str]) -> None:
    for name in names:
        if name not in valid:
            hint = suggest(name, sorted(valid))
            raise Malformed(f'{field}: "{name}" is no port that fits. {hint}')


def _check_entities(name: str, entities: Entities, port: Port) -> None:
    bounds = {
        "time": (0, LONGEST),
        "replication": (0, port.replications - 1),
        "item": (0, max(len(entities.names), 1) - 1),
        "quantity": (0, LONGEST),
        "due": (NONE, LONGEST),
    }
    for field, (least, most) in bounds.items():
        values = entities.rows[field]
        if len(outside := values[(values < least) | (values > most)]):
            raise Malformed(f"entities.{name}: a {field} is {outside[0]}, not {least} to {most:,}")
