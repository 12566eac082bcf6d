"""The ways in which systems and people head, spell and save a log."""

import csv
import gzip
import io
from dataclasses import dataclass

from openpyxl import Workbook

ROLES = [
    "order",
    "part",
    "step",
    "machine",
    "date",
    "start",
    "end",
    "hours",
    "minutes",
    "setup",
    "good",
    "scrap",
    "quantity",
    "worker",
]
HEADINGS = {
    "English": "Work Order|Part Number|Op No|Machine|Date"
    "|Start Time|End Time|Hours Booked|Duration (min)|Entry Type"
    "|Good Qty|Scrap Qty|Order Qty|Operator",
    "Epicor": "JobNum|PartNum|OprSeq|ResourceID|ClockInDate"
    "|StartDateTime|EndDateTime|LaborHrs|LaborMinutes|LaborType"
    "|LaborQty|ScrapQty|JobQty|EmployeeNum",
    "Business Central": "Prod. Order No.|Item No.|Operation No.|Work Center No.|Posting Date"
    "|Starting Date-Time|Ending Date-Time|Run Time (hours)|Run Time (minutes)|Type"
    "|Output Quantity|Scrap Quantity|Order Quantity|User ID",
    "SAP": "AUFNR|MATNR|VORNR|ARBPL|BUDAT|Istbeginn|Istende|Istzeit Std|Dauer Min|Rückmeldeart"
    "|LMNGA|XMNGA|GAMNG|PERNR",
    "snake case": "job_id|item_code|operation_seq|work_centre|booking_date"
    "|started_at|finished_at|actual_hours|elapsed_minutes|is_setup"
    "|qty_completed|qty_rejected|planned_qty|booked_by",
    "German": "Fertigungsauftrag|Artikelnummer|Arbeitsgang|Arbeitsplatz|Buchungsdatum"
    "|Beginn|Ende|Stunden|Dauer [min]|Buchungsart"
    "|Gutmenge|Ausschussmenge|Auftragsmenge|Mitarbeiter",
    "French": "N° OF|Code article|Opération|Poste de charge|Date"
    "|Début|Fin|Temps passé (h)|Durée (min)|Type de pointage"
    "|Qté bonne|Qté rebutée|Qté lancée|Opérateur",
    "Spanish": "Orden de fabricación|Referencia|Operación|Máquina|Fecha|Inicio|Fin|Horas|Minutos|Tipo"
    "|Piezas buenas|Piezas rechazadas|Cantidad pedida|Operario",
    "Italian": "Ordine di lavoro|Codice articolo|Fase|Macchina|Data|Inizio|Fine|Ore|Minuti|Tipo attività"
    "|Pezzi buoni|Scarti|Quantità ordinata|Operatore",
    "Polish": "Nr zlecenia|Indeks|Operacja|Maszyna|Data|Początek|Koniec|Godziny|Minuty|Rodzaj"
    "|Ilość dobrych|Braki|Ilość planowana|Pracownik",
    "Chinese": "工单号|零件编号|工序|设备|日期|开始时间|结束时间|工时|时长(分钟)|类型"
    "|合格数量|报废数量|订单数量|操作员",
}
FLAGS = {
    "German": ("Rüsten", "Fertigen"),
    "SAP": ("R", "F"),
    "French": ("Réglage", "Production"),
    "snake case": ("yes", "no"),
    "Chinese": ("换模", "加工"),
    "Spanish": ("Preparación", "Producción"),
}
DURATIONS = {
    "clock": ("hours", lambda minutes: f"{minutes // 60}:{minutes % 60:02}"),
    "padded": ("hours", lambda minutes: f"{minutes // 60:03}:{minutes % 60:02}"),
    "1h30": ("hours", lambda minutes: f"{minutes // 60}h{minutes % 60:02}"),
    "decimal": ("hours", lambda minutes: round(minutes / 60, 6)),
    "minutes": ("minutes", int),
    "start and end": (None, None),
}
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%b %d %Y", "%d-%b-%y", None]
FORMATS = ["comma", "semicolon", "tab", "bar", "utf-16", "gzip", "xlsx"]


@dataclass
class Style:
    language: str = "English"
    duration: str = "decimal"
    date: str | None = "%Y-%m-%d"  # None for a spreadsheet's own dates
    format: str = "comma"
    rows: str = "as booked"  # or "newest first", or "shuffled"
    has_steps: bool = True
    has_title: bool = False

    def table(self, bookings, rng):
        """The header and the rows, with the columns in any order."""
        role, spelt = DURATIONS[self.duration]
        roles = ["order", "part", "machine", "setup", "good", "scrap", "quantity", "worker"]
        roles += [*["step"] * self.has_steps, *([role, "date"] if role else ["start", "end"])]
        rng.shuffle(roles)
        flags = FLAGS.get(self.language, ("S", "P"))
        headings = dict(zip(ROLES, HEADINGS[self.language].split("|"), strict=True))
        yield [headings[name] for name in roles]
        for each in bookings:
            cells = vars(each) | {"setup": flags[not each.is_setup], "scrap": 0, "worker": "Worker 77"}
            if role:
                cells |= {role: spelt(each.minutes), "date": self._moment(each.start, "")}
            else:
                cells |= {
                    "start": self._moment(each.start, " %H:%M"),
                    "end": self._moment(each.end, " %H:%M"),
                }
            yield [cells[name] for name in roles]

    def _moment(self, moment, clock):
        return moment.strftime(self.date + clock) if self.date else moment

    def write(self, folder, bookings, rng):
        if self.rows == "newest first":
            bookings = sorted(bookings, key=lambda each: each.start, reverse=True)
        elif self.rows == "shuffled" and (self.has_steps or self.duration == "start and end"):
            bookings = rng.sample(bookings, len(bookings))
        rows = [
            *[["Shop floor report"], ["Printed:", "2024-05-17"], []] * self.has_title,
            *self.table(bookings, rng),
        ]
        if self.format == "xlsx":
            book = Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path := folder / "export.xlsx")
            return path
        if self.format == "semicolon":
            rows = [
                [str(cell).replace(".", ",") if type(cell) is float else cell for cell in row] for row in rows
            ]
        text = io.StringIO()
        delimiter = {"semicolon": ";", "tab": "\t", "utf-16": "\t", "bar": "|"}.get(self.format, ",")
        csv.writer(text, delimiter=delimiter).writerows(rows)
        is_western = self.format == "semicolon" and self.language not in ("Polish", "Chinese")
        content = text.getvalue().encode(
            "utf-16" if self.format == "utf-16" else "cp1252" if is_western else "utf-8"
        )
        path = folder / ("export.csv.gz" if self.format == "gzip" else "export.csv")
        path.write_bytes(gzip.compress(content) if self.format == "gzip" else content)
        return path
