"""Writers of analysers' files. Each takes tests, as (barcode, {target: call}), and gives bytes."""

import csv
import io
from datetime import datetime, timedelta

XPERT = {"positive": "DETECTED", "negative": "NOT DETECTED", "invalid": "INVALID"}
FRENCH = {"positive": "DÉTECTÉ", "negative": "NON DÉTECTÉ", "invalid": "ERREUR"}


def timed(tests, form="%Y%m%d%H%M%S"):
    start = datetime(2026, 3, 2, 8)
    for number, (barcode, calls) in enumerate(tests, 1):
        yield number, barcode, calls, (start + timedelta(minutes=number)).strftime(form)


def joined(lines, end="\r"):
    return "".join(line + end for line in lines)


def astm_messages(tests, words=XPERT):
    for number, barcode, calls, time in timed(tests):
        lines = [
            f"H|@^\\|m{number}||Lab^GeneXpert^6.4|||||LIS||P|1394-97|20260303120000",
            "P|1||||Doe^Jane",
            f"O|1|{barcode}||^^^A|R|{time}|||||||||ORH||||||||||F",
        ]
        for i, (target, call) in enumerate(calls.items()):
            lines += [
                f"R|{2 * i + 1}|^A^^T{i}^Xpert Assay^4^{target}^|{words.get(call, call)}^|||||F||"
                f"Roe|{time}|{time}|PC^1^2^{7000 + number}^3^20270101",
                "C|1|I|Notes^^seen by Roe|I",
                f"R|{2 * i + 2}|^A^^T{i}^^^probe^|INVALID^|||",
            ]
        yield joined([*lines, "L|1|N"])


def frames_of(data, size=240):
    for count, start in enumerate(range(0, len(data), size), 1):
        end = b"\x17" if start + size < len(data) else b"\x03"
        body = b"%d" % (count % 8) + data[start : start + size] + end
        yield b"\x02" + body + b"%02X\r\n" % (sum(body) % 256)


def framed(messages, size=240):
    return b"".join(b"\x05" + b"".join(frames_of(m.encode(), size)) + b"\x04" for m in messages)


def xpert_astm(tests):
    return "".join(astm_messages(tests)).encode()


def xpert_astm_framed(tests):
    return framed(astm_messages(tests))


def xpert_astm_french(tests):
    return "".join(astm_messages(tests, FRENCH)).encode("cp1252")


def xpert_hl7(tests):
    lines = []
    for number, barcode, calls, time in timed(tests):
        lines += [
            f"MSH|^~\\&|Lab^GeneXpert^6.4||LIS||20260303120000||ORU^R32^ORU_R30|m{number}|P|2.5",
            "PID|1||||Doe^Jane",
            "OBR|1|||A" + "|" * 21 + "F",
            f"TQ1|||||||{time}|{time}|R",
        ]
        for i, (target, call) in enumerate(calls.items()):
            lines += [
                f"OBX|{2 * i + 1}|ST|A&T{i}&Xpert Assay&1|{target}|{XPERT.get(call, call)}^"
                f"||||||F|||||^Roe||20270101~3~{7000 + number}~2~1~PC",
                "NTE|1|L|Notes^^seen by Roe",
                f"OBX|{2 * i + 2}|ST|A&T{i}|probe|NEG^|||",
            ]
        lines.append(f"SPM|1|{barcode}^||ORH|||||||P")
    return joined(lines).encode()


def xpert_csv(tests):
    lines = []
    for number, barcode, calls, time in timed(tests, "%m/%d/%y %H:%M:%S"):
        phrases = [f"{target} {XPERT.get(call, call)}".strip() for target, call in calls.items()]
        lines += [
            "RESULT TABLE",
            f"Sample ID,{barcode}",
            "Patient ID,Doe",
            "Assay,Xpert Assay",
            "Test Type,Specimen",
            f"Test Result,{joined(phrases, '|')}",
            f"Cartridge S/N,{7000 + number}",
            f"Start Time,{time}",
            "Error Status,OK",
            "Status,Done",
            "User,Roe",
            "Analyte Result",
            "Analyte Name,Ct,EndPt,Analyte Result,Probe Check Result",
            "probe,0.0,0,NEG,PASS",
        ]
    return joined(lines, "\r\n").encode("utf-16")


def obx(number, target, value, flag="", status="F", time="", sub="", unit="", device=""):
    return (
        f"OBX|{number}|ST|{target}|{sub}|{value}|{unit}||{flag}|||{status}|||||Roe||{device}|{time}"
    )


def oul(sender, lines):
    return joined([f"MSH|^~\\&|{sender}||LIS||20260303120000||OUL^R22|m|P|2.5", *lines])


def mllp(messages):
    return "".join(f"\x0b{message}\x1c\r" for message in messages).encode()


def cobas_6800(tests):
    states = {
        "positive": ("ValueNotSet", "RR", "F"),
        "negative": ("ValueNotSet", "NR", "F"),
        "invalid": ("", "P02T", "X"),
    }
    messages = []
    for _, barcode, calls, time in timed(tests):
        lines = ["PID|1||||Doe^Jane", f"SPM||{barcode}||PLAS|||||||P", "OBR|1|||A^A^99ROC"]
        for i, (target, call) in enumerate(calls.items(), 1):
            state = states.get(call, (call, "", "F"))
            lines.append(obx(i, f"{target}^{target}^99ROC", *state, time))
        messages.append(oul("COBAS6800/8800", lines))
    return "".join(messages).encode()


def cobas_4800(tests):
    """A whole run is one message."""
    words = {"positive": "Detected", "negative": "Not Detected", "invalid": "Invalid"}
    lines = []
    for number, barcode, calls, time in timed(tests):
        lines += [
            f"SPM|{number}|{barcode}&ROCHE||PLAS|||||||P^^HL70369",
            f"SAC|||{barcode}",
            'OBR||""||A^A^99ROC',
            "ORC|SC||||CM",
            f"OBX|1|DR|RunTimeRange^Run^99ROC^S_OTHER|1.0|{time}^{time}||||||F",
        ]
        for i, (target, call) in enumerate(calls.items(), 2):
            word = words.get(call, call)
            lines.append(obx(i, f"{target}^{target}^99ROC", word, "Full^^99ROC", time=time))
    return mllp([oul("cobas 4800 software 2.3", lines)])


def alinity(tests):
    words = {"positive": "< 20", "negative": "Not Detected", "invalid": ""}
    messages = []
    for _, barcode, calls, time in timed(tests):
        lines = ["SPM|1|||PLAS|||||||P^Patient", f"SAC|||{barcode}", 'OBR||""||1006^A^99ABT']
        for i, (target, call) in enumerate(calls.items(), 1):
            status = "X" if call == "invalid" else "F"
            code = f"100{i}^{target}^99ABT"
            word = words.get(call, call)
            lines += [
                obx(i, code, word, '""', status, time, "", "^Copies/mL", "Alinity m^Abbott"),
                "INV|NEG CTRL^^99ABT|NA|CO^Assay Control",
            ]
        messages.append(oul("", lines))
    return mllp(messages)


def m2000(tests):
    """A row has one assay, so each target is a test of its own. Each test is a plate."""
    words = {"positive": "< 40 Copies / mL", "negative": "Not detected", "invalid": ""}
    lines = []
    for _, barcode, calls, time in timed(tests, "%Y/%m/%d %I:%M:%S %p"):
        lines += [
            *("=" * 20, "Plate Information", "=" * 20),
            f"Time Stamp AD End \t{time}\t",
            "AD App Type \tm2000\t",
            *("=" * 20, "Result Information", "=" * 20),
            "Location\tStatus\tSampleId\tSampleType\tAssayName\tResultStatus\tFlags\tComment\t"
            "ErrorCode\tReportedResult\tInterpretation",
        ]
        for i, (target, call) in enumerate(calls.items(), 1):
            error = "4442" if call == "invalid" else ""
            lines.append(
                f"A{i}\tValid\t{barcode}\tPatient\t{target}0.6ml\tCompleted\t\tseen by Roe\t"
                f"{error}\t{words.get(call, call)}"
            )
    return joined(lines, "\r\n").encode()


def csv_of(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def long_table(tests):
    rows = [["Sample ID", "Test", "Result", "Completed time"]]
    for _, barcode, calls, time in timed(tests, "%Y-%m-%d %H:%M"):
        rows += [[barcode, target, XPERT.get(call, call), time] for target, call in calls.items()]
    return csv_of(rows)


def wide_table(tests):
    targets = list(dict.fromkeys(target for _, calls in tests for target in calls))
    rows = [["Barcode", *targets, "Date"]]
    for _, barcode, calls, time in timed(tests, "%Y-%m-%d %H:%M"):
        rows.append([barcode, *(calls.get(target, "") for target in targets), time])
    return csv_of(rows)


WRITERS = {
    writer.__name__: writer
    for writer in (
        xpert_astm,
        xpert_astm_framed,
        xpert_astm_french,
        xpert_hl7,
        xpert_csv,
        cobas_6800,
        cobas_4800,
        alinity,
        m2000,
        long_table,
        wide_table,
    )
}
