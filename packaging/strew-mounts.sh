#!/bin/sh
# A systemd generator. It orders strew.service after every mount in /etc/fstab, since the unit cannot know which of them
# hold drives, and local-fs.target does not wait for those marked `nofail`. It requires none of them: with a dead disk
# the service starts once systemd has given up on that, and the drive is offline.
set -eu
mkdir -p "$1/strew.service.d"
{
  echo "[Unit]"
  findmnt --fstab --tab-file "${SYSTEMD_FSTAB:-/etc/fstab}" --raw --noheadings --output TARGET | while read -r target; do
    case $target in
      /*) ;;
      *) continue ;;
    esac
    # findmnt writes a blank as \x20, which only the printf of coreutils reads.
    printf 'After=%s\n' "$(systemd-escape --path --suffix=mount "$(env printf '%b' "$target")")"
  done
} >"$1/strew.service.d/mounts.conf"
