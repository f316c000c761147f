# Copy to .github/workflows/. It applies the stack when a change reaches main, and once a week.
name: up
on:
  push:
    branches: [main]
  # Only "up" renews certificates, and a quorum whose certificates have expired cannot renew them.
  schedule:
    - cron: "23 9 * * 2"
  workflow_dispatch:
permissions:
  contents: read
concurrency:
  group: fabricx-prod
  cancel-in-progress: false
env:
  STACK: prod
  # A backup's schedule needs "ssh" or "cronJob". Only for a self-hosted runner that is the backup host:
  # FABRICX_ALLOW_LOCAL_SCHEDULE: "true"
jobs:
  up:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: prod
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22, cache: npm }
      - uses: pulumi/actions@v6 # With no command, it only installs the CLI.
      - run: npm ci
      - name: Let the runner reach the engines
        env:
          SSH_KEY: ${{ secrets.FABRICX_SSH_KEY }}
          KNOWN_HOSTS: ${{ secrets.FABRICX_KNOWN_HOSTS }}
        run: |
          umask 077
          mkdir -p ~/.ssh
          printf '%s\n' "$SSH_KEY" > ~/.ssh/id_ed25519
          printf '%s\n' "$KNOWN_HOSTS" >> ~/.ssh/known_hosts
      - name: Up
        env:
          # One that is missing arrives empty, and fabricx refuses it by name.
          PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
          PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
        run: npx fabricx up "$STACK" --yes --refresh
