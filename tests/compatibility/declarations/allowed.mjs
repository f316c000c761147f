/**
 * How today's resources may differ from the release's. Copy the lines that the failing test prints, and write `*` for
 * any part that varies. The reason says why the change is needed, and what it does to a network that is running.
 */
export const ALLOWED = [
  {
    reason:
      "The Docker provider takes what it is not given from the environment, where DOCKER_CONTEXT wins over its host. " +
      "No setting of that provider forces a replacement, so it is updated and its resources stay.",
    differences: ["context", "certPath", "caMaterial", "certMaterial", "keyMaterial"].map(
      (setting) => `docker-* | docker * | inputs.${setting}: absent -> ""`,
    ),
  },
  {
    reason: "What an engine adds to a network by itself is no reason to replace it. An option changes no step.",
    differences: ["ipv6", "ipamOptions"].map(
      (setting) => `docker-* | Network * | ignoreChanges: absent -> "${setting}"`,
    ),
  },
  {
    reason:
      "A login now names its registry, and is kept with the credentials so that a restore can pull. " +
      "The layout, the manifest and an installed schedule are updated, and no node restarts.",
    differences: [
      "docker-composed | Layout hosts-layout | inputs.sites.*.registryAuth: * -> absent",
      'docker-composed | Layout hosts-layout | inputs.sites.*.registryLogins: absent -> {"registry.example.com":*',
      'docker-composed | Manifest hosts-manifest | inputs.credentials.registryLogins: absent -> {"registry.example.com":*',
    ],
  },
  {
    reason:
      "The credentials hold the keys of named clients, for exports. The manifest and an installed schedule, which " +
      "also carries the logins above, are updated, and no node restarts.",
    differences: [
      "* | Manifest * | inputs.credentials.namedClients: absent -> [*",
      'docker-composed | Command nightly-schedule | inputs.stdin: "<text 259f8ac12d50>" -> "<text a9d6182eacfb>"',
    ],
  },
  {
    reason:
      "A new channel lists its signers, and gives applications an address that they can reach. An existing one whose " +
      "genesis block lists none gets no config transaction. The manifest waits for the clients by way of the channel.",
    differences: [
      ...["Channel", "Opening", "Closing"].map((kind) => `* | ${kind} * | inputs.knownCerts: absent -> {*`),
      "* | Channel * | inputs.clientHosts: absent -> {*",
      'docker-short | Seat * | inputs.clientHost: absent -> "127.0.0.1"',
      '* | Channel * | dependsOn: absent -> "Identity *-client-app"',
      '* | Manifest * | dependsOn: "Identity *-client-app" -> absent',
    ],
  },
  {
    reason:
      "Sidecars and query services get a keep-alive policy, without which they send away clients that ping. " +
      "They restart once, one party at a time, as the preview shows.",
    differences: [
      '* | Node native-p1-query | inputs.config: "<text e72edcb7447f>" -> "<text 914766630d66>"',
      '* | Node native-p1-sidecar | inputs.config: "<text 2166b6e89b5d>" -> "<text bea45d244b7f>"',
      '* | Node sandbox-p1-query | inputs.config: "<text 5fb226ce9f81>" -> "<text f60d1ee78efa>"',
      '* | Node sandbox-p1-sidecar | inputs.config: "<text 237000a647ef>" -> "<text b48e6fac28f3>"',
      '* | Node desktop-p1-query | inputs.config: "<text 36ff6c573e62>" -> "<text c07d9658e6e5>"',
      '* | Node desktop-p1-sidecar | inputs.config: "<text 014775ee2965>" -> "<text c46eb9027822>"',
      '* | Node hosts-p1-query | inputs.config: "<text 086a27b32109>" -> "<text e2452338dc85>"',
      '* | Node hosts-p1-sidecar | inputs.config: "<text b10bc1d7a16c>" -> "<text d01dbb912e7d>"',
      '* | Node pods-p1-query | inputs.config: "<text 970427579cab>" -> "<text 47b26cf84e6c>"',
      '* | Node pods-p1-sidecar | inputs.config: "<text 945b81d361b3>" -> "<text 444e032cf8da>"',
      '* | Node mixed-p1-query | inputs.config: "<text 43727e583e1d>" -> "<text 364d7e9cbe05>"',
      '* | Node mixed-p1-sidecar | inputs.config: "<text 6b44615e48fd>" -> "<text 0b4a74570377>"',
      // These follow from the texts above.
      ...["query", "sidecar"].flatMap((role) => [
        `* | * *-p1-${role} | inputs.*.node.yaml: *`,
        `* | * *-p1-${role} | inputs.*revision: *`,
        `kubernetes-* | Node *-p1-${role} | inputs.instance: *`,
      ]),
    ],
  },
  {
    reason:
      "The manifest keeps a mark of what is made only once, to refuse a group that was moved without an alias. " +
      "Volumes and claims wait for that check. Its diff leaves the marks out, so no step changes.",
    differences: [
      "* | Manifest * | inputs.origins: absent -> {*",
      '* | Manifest * | dependsOn: absent -> "Identity *-sidecar-identity"',
      '* | Node *-sidecar | dependsOn: "Identity *-sidecar-identity" -> absent',
      ...["Volume", "PersistentVolumeClaim", "Service", "ConfigMap"].map(
        (kind) => `* | ${kind} * | dependsOn: absent -> "Manifest *"`,
      ),
    ],
  },
  {
    reason: "Two alerts watch a continuous backup. Prometheus restarts once to read them, and keeps its data.",
    differences: [
      '* | PrometheusRule * | inputs.spec.groups.0.rules.14: absent -> {"alert":"FabricXShippingBehind",*',
      '* | PrometheusRule * | inputs.spec.groups.0.rules.15: absent -> {"alert":"FabricXRestoreWindowGap",*',
      "* | * *-prometheus | inputs.*.rules.yaml: *",
      "* | * *-prometheus | inputs.*revision: *",
      "kubernetes-* | Node *-prometheus | inputs.instance: *",
    ],
  },
  {
    reason: "A disk is watched a week ahead, and two alerts watch the healers. They come with the same restart.",
    differences: [
      "* | PrometheusRule * | inputs.spec.groups.0.rules.13.annotations.summary: *within a week*",
      "* | PrometheusRule * | inputs.spec.groups.0.rules.13.expr: *",
      '* | PrometheusRule * | inputs.spec.groups.0.rules.16: absent -> {"alert":"FabricXHealerSilent",*',
      '* | PrometheusRule * | inputs.spec.groups.0.rules.17: absent -> {"alert":"FabricXHealingOften",*',
    ],
  },
  {
    reason:
      "In a container or a pod, Postgres listens on IPv6 too. It restarts once on its data, with its party's sidecar, " +
      "as the preview shows.",
    differences: [
      'docker-short | Node desktop-p1-postgres | inputs.config: "<text 400e470391c2>" -> "<text 41d0d7ec6977>"',
      'kubernetes-short | Node pods-p1-postgres | inputs.config: "<text 0bba454c7d45>" -> "<text 06f60c6ae85b>"',
      // These follow from the texts above.
      "*-short | * *-p1-postgres | inputs.*.postgresql.conf: *",
      "docker-short | Node *-p1-postgres | inputs.revision: *",
      "kubernetes-short | * *-p1-postgres | inputs.*revision: *",
      "kubernetes-short | Node *-p1-postgres | inputs.instance: *",
    ],
  },
  {
    reason: "The dashboard shows resent copies and probes apart from failures. Grafana restarts once to read it.",
    differences: [
      "*-short | * *-grafana | inputs.*fabric-x.json: *",
      "*-short | * *-grafana | inputs.*revision: *",
      "kubernetes-short | Node *-grafana | inputs.instance: *",
    ],
  },
  {
    reason:
      "On Docker, a backup pauses batchers and consenters from inside, which takes an init, and a batcher soon gives up " +
      "on an address that has vanished. Their containers are replaced once, one party at a time, and keep their volumes.",
    differences: [
      ...["batcher", "consenter"].flatMap((role) => [
        `docker-* | Container *-${role} | inputs.init: absent -> true`,
        `docker-* | Container *-${role} | replaceOnChanges: absent -> "init"`,
      ]),
      'docker-* | Container *-batcher | inputs.sysctls: absent -> {"net.ipv4.tcp_syn_retries":"1"}',
    ],
  },
];
