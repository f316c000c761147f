# Copy to .github/workflows/ of the repository that holds your own stack file, never of the shared folder: whoever can
# push there could then change this workflow, and read your passphrase.
name: consortium
on:
  push:
    branches: [main]
  # The others' changes arrive in the shared folder, and a party whose certificates were pinned is out until this has run.
  schedule:
    - cron: "*/15 * * * *"
  workflow_dispatch:
permissions:
  contents: read
concurrency:
  group: fabricx-consortium
  cancel-in-progress: false
env:
  STACK: bank
jobs:
  up:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: prod
    defaults:
      run: { working-directory: stack }
    steps:
      - uses: actions/checkout@v4
        with: { path: stack }
      - uses: actions/checkout@v4
        with:
          repository: ${{ vars.CONSORTIUM_REPOSITORY }}
          token: ${{ secrets.CONSORTIUM_TOKEN }}
          path: ledger-consortium
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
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
      - name: Up, where 2 means that others are awaited
        env:
          PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
          PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
        run: npx fabricx up "$STACK" --yes || [ $? -eq 2 ]
      - name: Share what it wrote
        working-directory: ledger-consortium
        run: |
          git config user.name "$STACK"
          git config user.email "$STACK@users.noreply.github.com"
          git add --all
          git diff --cached --quiet && exit 0
          git commit --message "Publish the files of $STACK"
          git pull --rebase
          git push
      - name: Show the proposals, and fail on a file that is refused
        run: npx fabricx proposals
