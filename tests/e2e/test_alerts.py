"""The sample alerts, run by promtool on made-up histories. A series has a value for each minute."""
import json
import re
import subprocess

import pytest

from harness import REPOSITORY

ALERTS = REPOSITORY / "examples/alerts.yml"
A, B = 'job="strew",instance="a"', 'job="strew",instance="b"'
DRIVE = f'{A},node="a",drive="d"'
WELL = {
    f"up{{{A}}}": "1x500", f"up{{{B}}}": "1x500", f"strew_ready{{{A}}}": "1x500",
    f"strew_lost_objects{{{A}}}": "0x500", f'strew_node_up{{{A},node="b"}}': "1x500",
    f'strew_health{{{A},state="critical"}}': "0x500", f'strew_health{{{A},state="degraded"}}': "0x500",
    f'strew_drive_state{{{DRIVE},state="online"}}': "1x500", f'strew_drive_state{{{DRIVE},state="offline"}}': "0x500",
    f'strew_drive_state{{{DRIVE},state="abandoned"}}': "0x500", f"strew_drive_predicts_failure{{{DRIVE}}}": "0x500",
    f"strew_drive_free_bytes{{{DRIVE}}}": "50x500", f"strew_drive_capacity_bytes{{{DRIVE}}}": "100x500",
    f'strew_certificate_left_seconds{{{A},use="https"}}': "9000000x500",
    f'strew_certificate_left_seconds{{{A},use="cluster"}}': " ".join(["Inf"] * 500),
    f'strew_requests_total{{{A},operation="GetObject",status="200"}}': "0+100x500",
    f'strew_requests_total{{{A},operation="Admin",status="503"}}': "0+100x500",
}
DEAD = {name: "0x500" if name.startswith("up{") else None for name in WELL}
# What differs from a store that is well, and the alerts that fire at some minutes.
HISTORIES = {
    "all is well": ({}, {30: [], 400: []}),
    "every node is dead": (DEAD, {1: [], 10: ["StrewDown"]}),
    "the job has no targets": (dict.fromkeys(WELL), {10: ["StrewDown"]}),
    "a node is dead": ({f"up{{{B}}}": "0x500", f'strew_node_up{{{A},node="b"}}': "0x500"},
                       {3: [], 10: ["StrewNodeDown", "StrewUnreachable"]}),
    "a node restarts": ({f"up{{{B}}}": "1 0 1x500", f"strew_ready{{{A}}}": "1 0 1x500"}, {1: [], 2: [], 6: []}),
    "a mirror fails": ({f"strew_failing_mirrors{{{A}}}": "1x500"}, {20: ["StrewMirrorBehind"]}),
    "the quorum is lost": ({f"strew_ready{{{A}}}": "0x500"}, {3: ["StrewNotReady"]}),
    "a drive dies, is abandoned, and is forgotten": (
        {f'strew_drive_state{{{DRIVE},state="offline"}}': "1x9 0x49 stale",
         f'strew_drive_state{{{DRIVE},state="abandoned"}}': "0x9 1x49 stale"},
        {3: [], 6: ["StrewDriveOffline"], 11: ["StrewDriveOffline"], 50: ["StrewDriveOffline"], 62: []}),
    "a disk predicts its failure": ({f"strew_drive_predicts_failure{{{DRIVE}}}": "1x500"}, {1: ["StrewDiskFailing"]}),
    "a drive fills": ({f"strew_drive_free_bytes{{{DRIVE}}}": "10x500"}, {20: ["StrewDriveFilling"]}),
    "objects are lost": ({f"strew_lost_objects{{{A}}}": "3x500", f'strew_health{{{A},state="critical"}}': "1x500"},
                         {3: ["StrewCritical", "StrewObjectsLost"]}),
    "repair is stuck": ({f'strew_health{{{A},state="degraded"}}': "1x500"}, {300: [], 400: ["StrewStaysDegraded"]}),
    "requests fail": ({f'strew_requests_total{{{A},operation="GetObject",status="503"}}': "0+10x500"},
                      {20: ["StrewRequestsFailing"]}),
    "a certificate nears its end": ({f'strew_certificate_left_seconds{{{A},use="https"}}': "86400x500"},
                                    {1: ["StrewCertificateEnding"]}),
}


@pytest.mark.parametrize("history", HISTORIES)
def test_exactly_these_alerts_fire(history, tmp_path):
    changes, firing = HISTORIES[history]
    series = [{"series": name, "values": values} for name, values in (WELL | changes).items() if values]
    checks = [{"expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": f"{minute}m",
               "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in names]}
              for minute, names in firing.items()]
    (tmp_path / "test.yml").write_text(json.dumps({
        "rule_files": [str(ALERTS)], "evaluation_interval": "1m",
        "tests": [{"interval": "1m", "input_series": series, "promql_expr_test": checks}]}))
    done = subprocess.run(["promtool", "test", "rules", tmp_path / "test.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_fires_in_some_history():
    fired = {name for _, firing in HISTORIES.values() for names in firing.values() for name in names}
    assert fired == set(re.findall(r"alert: (\w+)", ALERTS.read_text()))
