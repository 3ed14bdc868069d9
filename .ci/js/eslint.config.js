import js from '@eslint/js';

const markupSinks = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'setHTMLUnsafe', 'createContextualFragment'];

export default [
  js.configs.recommended,
  {
    rules: {
      'no-undef': 'off', // tsc knows the browser's names, and checks this
      'no-restricted-properties': [
        'error',
        ...markupSinks.map(property => ({ property, message: 'Names from the network must stay text: use el().' })),
      ],
      'no-eval': 'error',
      'no-implied-eval': 'error',
      'no-new-func': 'error',
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
      'eqeqeq': 'error',

      // One thought to a line, as in the Go.
      'max-len': ['error', 120],
      'max-lines-per-function': ['error', 40],
      'no-cond-assign': ['error', 'always'],
      'no-mixed-operators': ['error', { groups: [['&&', '||']] }],
      'no-multi-assign': 'error',
      'no-nested-ternary': 'error',
    },
  },
];
