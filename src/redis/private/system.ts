export interface System {
  /** The distribution, then those that it derives from; outside Linux, Node's name for the platform. */
  family: string[];
  /** Such as "debian-12". Programs built for one release may not run on another. */
  release: string;
}

const INSTALL_LINES = new Map([
  ["darwin", "brew install redis"],
  ["debian", "sudo apt-get install redis-server"],
  ["ubuntu", "sudo apt-get install redis-server"],
  ["amzn", "sudo dnf install valkey"],
  ["rhel", "sudo dnf install valkey || sudo dnf install redis"],
  ["fedora", "sudo dnf install valkey"],
  ["arch", "sudo pacman -S valkey"],
  ["alpine", "sudo apk add redis"],
  ["suse", "sudo zypper install redis"],
  ["nixos", "nix-shell -p redis"],
  ["freebsd", "sudo pkg install redis"],
  ["win32", "run Tutti inside WSL (wsl --install)"],
]);

export function parseOsRelease(osRelease: string, platform: string): System {
  const field = (name: string) => new RegExp(`^${name}=["']?([^"'\\n]*)`, "m").exec(osRelease)?.[1];
  const id = field("ID") ?? platform;
  const version = field("VERSION_ID") ?? field("VERSION_CODENAME") ?? "rolling";
  return { family: [id, ...(field("ID_LIKE")?.split(" ") ?? [])], release: `${id}-${version}` };
}

export function usesApt({ family }: System): boolean {
  return family.includes("debian") || family.includes("ubuntu");
}

export function installLine({ family }: System): string {
  const known = family.map((id) => INSTALL_LINES.get(id)).find((line) => line !== undefined);
  return known ?? "your system's redis or valkey package";
}
